:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint cell/2.

cell(I, V), cell(J, W) <=> I < J, V > W | cell(I, W), cell(J, V).

main :-
    show([], (cell(0, 7), cell(1, 3), cell(2, 9), cell(3, 3), cell(4, -1), cell(5, 8))).
