:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint both/3, differ/3, half/4, full/5, bit/1.

both(0, _, Z) <=> Z = 0.
both(_, 0, Z) <=> Z = 0.
both(1, Y, Z) <=> Y = Z.
both(X, 1, Z) <=> X = Z.
both(X, Y, 1) <=> X = 1, Y = 1.
both(X, X, Z) <=> X = Z.
differ(0, Y, Z) <=> Y = Z.
differ(X, 0, Z) <=> X = Z.
differ(X, Y, 0) <=> X = Y.
differ(1, 1, Z) <=> Z = 0.
differ(1, Y, 1) <=> Y = 0.
differ(X, 1, 1) <=> X = 0.
half(X, Y, S, C) <=> differ(X, Y, S), both(X, Y, C).
full(X, Y, I, S, C) <=> half(X, Y, P, G), half(P, I, S, H), differ(G, H, C).
bit(X) <=> member(X, [0, 1]).

main :-
    show([X, Y, S], (half(X, Y, S, 1))),
    show([Y, S, C], (half(1, Y, S, C))),
    show([S, C], (full(1, 1, 1, S, C))),
    show([X, Y, I], (full(X, Y, I, 0, 1), bit(X), bit(Y), bit(I))).
