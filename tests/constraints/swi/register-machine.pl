:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint code/4, cell/2, counter/1.

code(At, add, A, B), cell(B, Y) \ cell(A, X), counter(At) <=> V1 is X + Y, cell(A, V1), V2 is At + 1, counter(V2).
code(At, drop, A, _) \ cell(A, X), counter(At) <=> V1 is X - 1, cell(A, V1), V2 is At + 1, counter(V2).
code(At, loop, A, To), cell(A, X) \ counter(At) <=> X > 0 | counter(To).
counter(_) \ code(_, _, _, _) <=> true.

main :-
    show([], (code(0, add, s, n), code(1, drop, n, 0), code(2, loop, n, 0), cell(n, 2000), cell(s, 0), counter(0))).
