:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint queen/2, place/2.

queen(_, C), queen(_, C) <=> fail.
queen(R, C), queen(S, D) <=> R - S =:= abs(C - D) | fail.
place(0, _) <=> true.
place(R, N) <=> between(1, N, C), queen(R, C), V1 is R - 1, place(V1, N).

main :-
    show([], (place(3, 3))),
    show([], (place(6, 6))).
