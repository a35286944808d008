:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint p/1, q/3, twins/1, zero/1, nested/2, same/1.

p([X, X]) <=> twins(X).
p([0|Rest]) <=> zero(Rest).
p(t(pair, X, t(Y, X))) <=> nested(X, Y).
q(X, X, 1) <=> same(X).

main :-
    show([A], (p(A))),
    show([A, B], (p([A, B]))),
    show([A, B], (p([A, B]), A = B)),
    show([A, B], (p([A, B]), A = 0)),
    show([A, B], (p(t(pair, A, t(1, B))), A = 5, member(B, [4, 5]))),
    show([A, B, C], (q(A, B, C), C = 1)),
    show([A, B, C], (q([A], [B], C), A = B, C = 1)),
    show([], (p(t(0, 0)))).
