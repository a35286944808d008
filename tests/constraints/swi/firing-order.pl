:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint a/0, b/0, c/0, k/1, s/1, t/1.

a ==> say([first]), b, say([back]).
a, b ==> say([together]).
b ==> say([alone]), c.
a, c <=> say([removed]).
a ==> say([never]).
k(X) \ k(Y) <=> say([kept, X, dropped, Y]).
s(X), s(Y) <=> say([pair, X, Y]).
t(X), t(Y) ==> say([both, X, Y]).

main :-
    show([], (a)),
    show([], (b, a)),
    show([], (k(1), k(2), k(3))),
    show([], (s(1), s(2), s(3))),
    show([], (t(1), t(2))).
