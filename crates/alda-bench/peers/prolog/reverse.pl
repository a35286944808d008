app([], Ys, Ys).
app([X|Xs], Ys, [X|Zs]) :- app(Xs, Ys, Zs).
nrev([], []).
nrev([X|Xs], Ys) :- nrev(Xs, Zs), app(Zs, [X], Ys).
first_reversed(Xs, Y) :- between(1, 200, _), nrev(Xs, [Y|_]).

run(Sum) :- numlist(1, 400, Xs), aggregate_all(sum(Y), first_reversed(Xs, Y), Sum).
