:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint token/1, spend/1, audit/0, paint/1, border/2, spent/1, counted/1.

colour(red).
colour(green).
colour(blue).
token(X), spend(X) <=> spent(X).
token(X), audit ==> counted(X).
paint(X) <=> colour(X).
paint(_) <=> say([never]).
border(X, X) <=> fail.
border(X, Y) <=> ground([X, Y]) | true.

main :-
    show([N], (token(1), token(2), member(N, [1, 2, 3]), spend(N), audit)),
    show([A, B, C], (border(A, B), border(B, C), border(A, C), border(C, red), paint(A), paint(B), paint(C))),
    show([A, B], (dif(A, green), border(A, B), paint(A))).
