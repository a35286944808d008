:- use_module(library(when)).

sel(X, [X|Rest], Rest).
sel(X, [Y|Ys], [Y|Zs]) :- sel(X, Ys, Zs).
perm([], []).
perm([X|Xs], [Y|Ys]) :- sel(Y, [X|Xs], Rest), perm(Rest, Ys).
ordered(Xs) :- when(nonvar(Xs), ordered_now(Xs)).
ordered_now([]).
ordered_now([X|Rest]) :- above(Rest, X).
above(Rest, X) :- when(nonvar(Rest), above_now(Rest, X)).
above_now([], _).
above_now([Y|Rest], X) :- when(nonvar(Y), at_most(X, Y)), above(Rest, Y).
at_most(X, Y) :- X =< Y.
permsort(Xs, Ys) :- ordered(Ys), perm(Xs, Ys).

run(Sum) :-
    numlist(1, 17, Up), reverse(Up, Down),
    aggregate_all(sum(Last), (permsort(Down, Ys), last(Ys, Last)), Sum).
