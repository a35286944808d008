sel(X, [X|Rest], Rest).
sel(X, [Y|Ys], [Y|Zs]) :- sel(X, Ys, Zs).
safe([], _, _).
safe([Other|Rest], Q, D) :- Q =\= Other + D, Q =\= Other - D, E is D + 1, safe(Rest, Q, E).
place([], Qs, Qs).
place([C|Cs], Placed, Qs) :- sel(Q, [C|Cs], Rest), safe(Placed, Q, 1), place(Rest, [Q|Placed], Qs).

run(Sum) :- numlist(1, 11, Columns), aggregate_all(sum(Q), place(Columns, [], [Q|_]), Sum).
