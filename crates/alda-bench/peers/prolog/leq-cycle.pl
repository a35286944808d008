:- use_module(library(chr)).
:- chr_option(debug, off).
:- chr_option(optimize, full).
:- chr_constraint leq/2.

leq(X, X) <=> true.
leq(X, Y), leq(Y, X) <=> X = Y.
leq(X, Y) \ leq(X, Y) <=> true.
leq(X, Y), leq(Y, Z) ==> leq(X, Z).

chain([X], First) :- leq(X, First).
chain([X, Y|Rest], First) :- leq(X, Y), chain([Y|Rest], First).

run(Count) :-
    length(Xs, 60), Xs = [First|_], chain(Xs, First),
    include(==(First), Xs, Same), length(Same, Count).
