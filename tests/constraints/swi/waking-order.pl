:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint wait/2, relay/2, go/1.

wait(Name, X) <=> nonvar(X) | say([woke, Name, X]).
relay(X, Y) <=> nonvar(X) | say([before]), Y is X + 1, say([after]).
go(X) <=> say([start]), X = 1, say([end]).

main :-
    show([Y, X], (wait(y, Y), relay(X, Y), go(X))),
    show([X], (wait(a, X), wait(b, X), wait(c, X), go(X))).
