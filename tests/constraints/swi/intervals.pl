:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint within/3, below/2, pick/1.

within(_, Low, High) <=> Low > High | fail.
within(X, Low, High) <=> nonvar(X) | Low =< X, X =< High.
within(X, A, B), within(X, C, D) <=> V1 is max(A, C), V2 is min(B, D), within(X, V1, V2).
within(X, V, V) <=> X = V.
below(X, Y) <=> nonvar(X), nonvar(Y) | X < Y.
below(X, Y) <=> nonvar(X) | V1 is X + 1, within(Y, V1, 99).
below(X, Y) <=> nonvar(Y) | V1 is Y - 1, within(X, 0, V1).
below(X, Y), within(X, A, B), within(Y, _, D) ==> B >= D | V1 is D - 1, within(X, A, V1).
below(X, Y), within(X, A, _), within(Y, C, D) ==> C =< A | V1 is A + 1, within(Y, V1, D).
pick(X) <=> nonvar(X) | true.
pick(X), within(X, Low, High) <=> between(Low, High, X).

main :-
    show([X, Y], (within(X, 1, 5), within(Y, 0, 4), below(X, Y))),
    show([X, Y, Z], (within(X, 1, 3), within(Y, 1, 3), within(Z, 1, 3), below(X, Y), below(Y, Z))),
    show([X, Y], (within(X, 1, 9), within(Y, 1, 9), below(X, Y), below(Y, X))),
    show([X, Y], (within(X, 1, 4), within(Y, 1, 4), below(X, Y), pick(X), pick(Y))).
