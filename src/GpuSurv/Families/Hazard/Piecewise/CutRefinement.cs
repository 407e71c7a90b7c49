using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>
/// Adds cuts where the data reject a piecewise hazard. Each round fits the model, and scores a cut at every edge of a
/// fine grid. First come the cuts that the data demand. Then pieces over which the hazard drifts are divided, until the
/// drift can bias nothing.
/// </summary>
internal sealed class CutRefinement
{
    // With fewer events, no shape can be told from another.
    private const int LeastEvents = 10;

    // Once the first cuts are rejected, a needless cut does less harm than a missed one.
    private const double LaterLevel = 0.1;

    // A drift worth less deviance than this, in a stratum or for one more cut, is what noise in the rates would
    // suggest.
    private const double LeastDrift = 1;
    private const double LeastGain = 0.05;

    // A goal that leaves less bias than that asks for cuts of smaller gain.
    private const double GainPerSquaredBias = 5;

    // Each part of a divided piece needs someone who is known to have outlived some of it, or its rate can be infinite.
    private const double LeastExposure = 1e-3;

    private readonly RefinementGoal goal;
    private readonly CellGrid grid;
    private readonly ShapeTests tests;
    private readonly double[][] trend;

    // The cell at the start of each piece, and then the number of cells.
    private readonly SortedSet<int> starts;

    /// <summary>One round.</summary>
    private CutRefinement(IntervalData data, CellGrid grid, FitResult fit, RefinementGoal goal)
    {
        this.grid = grid;
        this.goal = goal;
        var baseline = (PiecewiseBaseline)JudgedStrata.Baselines(fit)[0];
        tests = new ShapeTests(data, grid, fit);
        starts = [0, grid.Count];
        foreach (double cut in baseline.Cuts)
            Cut(grid.CellAfter(cut));
        trend = PieceTrend.Of(tests, grid);
    }

    private int Pieces => starts.Count - 1;

    private double[] Cuts => [.. starts.Skip(1).SkipLast(1).Select(cell => grid.Edges[cell])];

    /// <summary>Whether the data have enough independent events to tell one shape from another.</summary>
    public static bool CanJudge(IntervalData data) =>
        data.Population.EffectiveEvents >= LeastEvents && JudgedStrata.Of(data).Length > 0;

    /// <summary>
    /// The first cuts if they fit, or else those and more. Every set that is returned has been fitted, unless the first
    /// cannot be.
    /// </summary>
    /// <returns>The cuts, and whether the search ended because the data accept them.</returns>
    public static (double[] Cuts, bool Accepted) Refine(IntervalData data, double[] first, RefinementGoal goal, Job job)
    {
        if (!CanJudge(data))
            return (first, true);
        var grid = new CellGrid(data, first);
        using var pilot = new PilotFit(data, With(data, first), grid, job);
        goal = goal.For(data);

        // A covariate such as the year of birth takes up the drift that would bias it, and so hides it. Look first
        // without such ones.
        Covariate[] followers = TimeFollowers.Of(data);
        if (followers.Length > 0)
        {
            using var reduced = new PilotFit(data, [.. pilot.Covariates.Except(followers)], job);
            RefinementGoal finer = goal with { SquaredBias = goal.FollowerSquaredBias, FearsDrift = true };
            first = Search(data, grid, reduced, first, finer, job).Cuts;
        }

        return Search(data, grid, pilot, first, goal, job);
    }

    private static Func<Design, Job, HazardLikelihood> With(IntervalData data, double[] cuts) =>
        (design, quiet) => new PiecewiseLikelihood(data, design, new(cuts), quiet);

    private static (double[] Cuts, bool Accepted) Search(
        IntervalData data,
        CellGrid grid,
        PilotFit pilot,
        double[] first,
        RefinementGoal goal,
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
            if (cuts == first && !round.IsRejected())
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
        const double Rounding = 1e-6;
        double largest = statistics.Max();
        return Array.FindIndex(statistics, statistic => statistic >= largest * (1 - Rounding));
    }

    /// <summary>
    /// By the best further cut, or by a drift within the pieces. Where a bias is likely, it is enough that the drifting
    /// hazard, which has no more parameters, has the higher likelihood: its score then exceeds half its information.
    /// </summary>
    private bool IsRejected()
    {
        if (Permitted(tests.Cuts()).Max() > ShapeTests.Threshold(goal.Level, grid.Count - Pieces))
            return true;

        // The test of the drift is one-sided.
        double deviate = tests.Deviate(trend);
        if (deviate > Math.Sqrt(ShapeTests.Threshold(2 * goal.Level)))
            return true;
        double drift = tests.Deviance(trend);
        return goal.FearsDrift && drift > LeastDrift * trend.Length && deviate > Math.Sqrt(drift) / 2;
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
            double whole = tests.Exposure[from..to].Sum();
            double before = 0;
            for (int cell = from; cell < to; cell++)
            {
                bool bothSidesAreSeen = Math.Min(before, whole - before) > LeastExposure * tests.EventWeight;
                if (!bothSidesAreSeen || !double.IsFinite(statistics[cell]))
                    statistics[cell] = 0;
                before += tests.Exposure[cell];
            }
        }

        return statistics;
    }

    private (int From, int To) PieceAround(int cell) =>
        (starts.Last(start => start <= cell), starts.First(start => start > cell));

    private void Cut(int cell)
    {
        starts.Add(cell);
        tests.AllowCut(cell);
    }
}
