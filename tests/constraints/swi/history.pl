:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint p/1, q/1, seen/1, both/1, starts/1.

p(X) ==> seen(X).
p(X), q(X) ==> both(X).
q([X|_]) ==> starts(X).

main :-
    show([A, B, C, D], (p(A), q(B), A = B, B = [C, D], C = 1, D = 2)),
    show([A], (p(A), p(A), q(A), A = 3)),
    show([A, B, C], (q(A), A = [B], B = t(C, C), C = 0)).
