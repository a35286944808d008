:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint same/2, shaped/1, known/1, free/1, big/1, yes/1.

same(X, Y) <=> X == Y | yes(1).
shaped(X) <=> nonvar(X) | yes(2).
known(X) <=> ground(X) | yes(3).
free(X) <=> \+ nonvar(X) | yes(4).
big(X) <=> ground(X), X > 10 | yes(5).

main :-
    show([A, B], (same(A, B))),
    show([A, B], (same(A, B), A = B)),
    show([A, B], (same([A, 1], [2, B]), A = 2, member(B, [0, 1]))),
    show([A, B], (shaped(A), known(A), A = [B])),
    show([A, B], (shaped(A), known(A), A = [B], B = 1)),
    show([A], (free(A), free(1))),
    show([A], (big(A), member(A, [10, 11]))).
