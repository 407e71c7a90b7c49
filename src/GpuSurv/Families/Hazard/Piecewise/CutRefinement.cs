namespace GpuSurv;

/// <summary>How hard to look for a better baseline.</summary>
/// <param name="Level">The chance that each of the two tests rejects cuts that are right.</param>
/// <param name="SquaredBias">
/// What may be left in the estimate for a covariate that follows the time scale, in squared standard errors.
/// </param>
/// <param name="MostPieces">Where to stop in any case.</param>
internal sealed record RefinementGoal(double Level, double SquaredBias, int MostPieces)
{
    public static RefinementGoal Fit { get; } = new(0.005, 0.03, 40);

    /// <summary>
    /// A small bias makes many false hits among a million markers, and further parameters cost them no power. They do
    /// cost time, so none are added for a covariate's own sake.
    /// </summary>
    public static RefinementGoal Screen { get; } = new(0.02, 0.01, 64) { FollowerSquaredBias = 0.01 };

    /// <summary>Every cut adds quadrature nodes there, so only cuts that the data demand are made.</summary>
    public static RefinementGoal TwoPhase { get; } = new(0.005, double.PositiveInfinity, 12);

    /// <summary>
    /// Such a covariate as the age at entry has little variance left once the time is known, so the same drift biases
    /// it more.
    /// </summary>
    public double FollowerSquaredBias { get; init; } = 0.002;
}

/// <summary>
/// Adds cuts where the data reject a piecewise hazard. Each round fits the model, and scores a cut at every edge of a
/// fine grid. First come the cuts that the data demand. Then pieces over which the hazard drifts are divided, until the
/// drift can bias nothing.
/// </summary>
internal sealed class CutRefinement
{
    /// <summary>With fewer events, no shape can be told from another.</summary>
    public const int LeastEvents = 10;

    // Once the first cuts are rejected, a needless cut does less harm than a missed one.
    private const double LaterLevel = 0.1;

    // A drift worth less deviance than this, in all or for one more cut, is what noise in the rates would suggest.
    private const double LeastDrift = 1;
    private const double LeastGain = 0.05;

    // A goal that leaves less bias than that asks for cuts of smaller gain.
    private const double GainPerSquaredBias = 5;

    // Each part of a divided piece needs someone who is known to have outlived some of it, or its rate can be infinite.
    private const double LeastExposure = 1e-3;

    private readonly RefinementGoal goal;
    private readonly CellGrid grid;
    private readonly CellScores cells;
    private readonly ShapeTests tests;
    private readonly double[] trend;

    // The cell at the start of each piece, and then the number of cells.
    private readonly SortedSet<int> starts;

    /// <summary>One round.</summary>
    private CutRefinement(IntervalData data, CellGrid grid, FitResult fit, RefinementGoal goal)
    {
        this.grid = grid;
        this.goal = goal;
        var baseline = (PiecewiseBaseline)fit.BaselineAtMeans!;
        cells = new CellScores(data, grid, fit);
        tests = new ShapeTests(cells);
        starts = [0, grid.Count];
        foreach (double cut in baseline.Cuts)
            Cut(grid.CellAfter(cut));
        trend = PieceTrend.Of(baseline, grid, cells);
    }

    private int Pieces => starts.Count - 1;

    private double[] Cuts => [.. starts.Skip(1).SkipLast(1).Select(cell => grid.Edges[cell])];

    /// <summary>
    /// The first cuts if they fit, or else those and more. Every set that is returned has been fitted, unless the first
    /// cannot be.
    /// </summary>
    /// <returns>The cuts, and whether the search ended because the data accept them.</returns>
    public static (double[] Cuts, bool Accepted) Refine(IntervalData data, double[] first, RefinementGoal goal, Job job)
    {
        if (data.Population.Events < LeastEvents || data.Segments is not null)
            return (first, true);
        var grid = new CellGrid(data, first);
        using var pilot = new PilotFit(data, With(data, first), grid, job);
        bool isAtRisk = goal == RefinementGoal.Screen || data.HasLateEntry;

        // A covariate such as the year of birth takes up the drift that would bias it, and so hides it. Look first
        // without such ones.
        if (TimeFollowers.Of(data) is [_, ..] followers)
        {
            using var reduced = new PilotFit(data, [.. pilot.Covariates.Except(followers)], job);
            RefinementGoal finer = goal with { SquaredBias = goal.FollowerSquaredBias };
            first = Search(data, grid, reduced, first, finer, isAtRisk: true, job).Cuts;
        }

        return Search(data, grid, pilot, first, goal, isAtRisk, job);
    }

    private static Func<Design, Job, HazardLikelihood> With(IntervalData data, double[] cuts) =>
        (design, quiet) => new PiecewiseLikelihood(data, design, new(cuts), quiet);

    private static (double[] Cuts, bool Accepted) Search(
        IntervalData data,
        CellGrid grid,
        PilotFit pilot,
        double[] first,
        RefinementGoal goal,
        bool isAtRisk,
        Job job
    )
    {
        double[] fitted = first;
        double[] cuts = first;
        bool driftRemoved = false;
        while (pilot.Run(With(data, cuts)) is { } fit)
        {
            job.Report("Baseline", cuts.Length + 1, goal.MostPieces);
            fitted = cuts;
            var round = new CutRefinement(data, grid, fit, goal);
            if (cuts == first && !round.IsRejected(isAtRisk))
                return (first, true);
            round.AddDemandedCuts();
            if (round.Pieces == cuts.Length + 1 && !driftRemoved)
            {
                round.RemoveDrift();
                driftRemoved = true;
            }

            if (round.Pieces == cuts.Length + 1)
                return (cuts, round.Pieces < goal.MostPieces);
            cuts = round.Cuts;
        }

        return (fitted, false);
    }

    /// <summary>
    /// The first of the largest, so that rounding cannot choose among cuts that the visits do not tell apart.
    /// </summary>
    private static int Best(double[] statistics)
    {
        double largest = statistics.Max();
        return Array.FindIndex(statistics, statistic => statistic >= largest * (1 - 1e-6));
    }

    /// <summary>
    /// By the best further cut, or by a drift within the pieces. Where a bias is likely, it is enough that the drifting
    /// hazard, which has no more parameters, has the higher likelihood: its score then exceeds half its information.
    /// </summary>
    private bool IsRejected(bool isAtRisk)
    {
        double drift = tests.Deviance(trend);
        double deviate = tests.Deviate(trend);
        return Permitted(tests.Cuts()).Max() > ShapeTests.Threshold(goal.Level, grid.Count - Pieces)
            || deviate > Math.Sqrt(ShapeTests.Threshold(2 * goal.Level))
            || (isAtRisk && drift > LeastDrift && deviate > Math.Sqrt(drift) / 2);
    }

    /// <summary>At most one in each piece, since its scores are stale once it is cut.</summary>
    private void AddDemandedCuts()
    {
        double threshold = ShapeTests.Threshold(LaterLevel, grid.Count - Pieces);
        bool[] stale = new bool[grid.Count];
        while (Pieces < goal.MostPieces)
        {
            double[] statistics = [.. Permitted(tests.Cuts()).Select((statistic, cell) => stale[cell] ? 0 : statistic)];
            int best = Best(statistics);
            if (statistics[best] <= threshold)
                return;
            (int from, int to) = PieceAround(best);
            Array.Fill(stale, true, from, to - from);
            Cut(best);
        }
    }

    /// <summary>
    /// A covariate that follows the time scale has about 1/K² of its variance within K pieces. Its squared bias, in
    /// standard errors, is that share of the deviance that the drift is worth.
    /// </summary>
    private void RemoveDrift()
    {
        while (Pieces < goal.MostPieces && tests.Deviance(trend) > goal.SquaredBias * Pieces * Pieces)
        {
            double[] gains = Permitted(tests.CutsUnder(trend));
            int best = Best(gains);
            if (gains[best] < Math.Min(LeastGain, GainPerSquaredBias * goal.SquaredBias))
                return;
            Cut(best);
        }
    }

    /// <summary>With zeros for the cuts that cannot be made.</summary>
    private double[] Permitted(double[] statistics)
    {
        foreach ((int from, int to) in starts.Zip(starts.Skip(1)))
        {
            double whole = cells.Exposure[from..to].Sum();
            double before = 0;
            for (int cell = from; cell < to; before += cells.Exposure[cell++])
            {
                if (
                    !(
                        Math.Min(before, whole - before) > LeastExposure * cells.EventWeight
                        && double.IsFinite(statistics[cell])
                    )
                )
                {
                    statistics[cell] = 0;
                }
            }
        }

        return statistics;
    }

    private (int From, int To) PieceAround(int cell) =>
        (starts.Last(start => start <= cell), starts.First(start => start > cell));

    private void Cut(int cell)
    {
        starts.Add(cell);
        tests.Allow(tests.Step(cell));
    }
}
