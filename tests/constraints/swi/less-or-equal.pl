:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint leq/2.

leq(X, X) <=> true.
leq(X, Y), leq(Y, X) <=> X = Y.
leq(X, Y) \ leq(X, Y) <=> true.
leq(X, Y), leq(Y, Z) ==> leq(X, Z).

main :-
    show([A, B, C, D, E], (leq(A, B), leq(B, C), leq(C, D), leq(D, E), leq(E, A))),
    show([A, B, C, D], (leq(A, B), leq(B, C), leq(C, D))),
    show([A, B, C, D], (leq(A, B), leq(B, C), leq(C, D), B = D)),
    show([A], (leq(A, 1), leq(2, A), leq(1, 2))),
    show([A, B, C, D], (leq(A, B), leq(C, D), [A, B] = [D, C])).
