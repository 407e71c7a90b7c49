using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>Says where the data reject a fitted baseline's shape, or give a part of it no support.</summary>
internal static class BaselineWarnings
{
    // The chance that each of the two tests rejects a right shape.
    private const double Level = 0.001;

    // With fewer events the test of a smooth departure rejects several times too often.
    private const int LeastEventsForSmoothTest = 100;

    public static void Add(HazardLikelihood likelihood, FitResult fit, Job job)
    {
        Baseline[] baselines = JudgedStrata.Baselines(fit);
        ThinStart.Warn(likelihood.Data, baselines, job);

        // Every stratum's baseline is of one kind, on the same cuts.
        Baseline baseline = baselines[0];
        if (fit.Coefficients.Count > likelihood.Columns.Count)
        {
            AddByPilot(likelihood, baseline, job);
            return;
        }

        if (GridToJudge(likelihood, baseline) is not { } grid)
            return;
        if (Rejects(likelihood.Data, grid, fit))
            job.Warn(Rejection(baseline));
        else if (baseline is PiecewiseBaseline { IsRefined: false })
            WarnOfHiddenDrift(likelihood, grid, job);
    }

    /// <summary>
    /// For a baseline within a larger model, such as one with markers or a second phase. It is judged without those.
    /// </summary>
    public static void AddByPilot(HazardLikelihood likelihood, Baseline baseline, Job job)
    {
        if (GridToJudge(likelihood, baseline) is not { } grid)
            return;
        using var pilot = new PilotFit(likelihood.Data, likelihood.With, grid, job);
        if (pilot.Run(likelihood.With) is { } fit && Rejects(likelihood.Data, grid, fit))
            job.Warn(Rejection(baseline));
    }

    /// <summary>
    /// A covariate that follows the time scale takes up the drift within the pieces, so that the fit with it looks
    /// good.
    /// </summary>
    private static void WarnOfHiddenDrift(HazardLikelihood likelihood, CellGrid grid, Job job)
    {
        IntervalData data = likelihood.Data;
        Covariate[] followers = TimeFollowers.Of(data);
        if (followers.Length == 0)
            return;
        using var pilot = new PilotFit(
            data,
            [.. PilotCovariates.Of(data, likelihood.With, grid, job).Except(followers)],
            job
        );
        if (pilot.Run(likelihood.With) is not { } fit || !Rejects(data, grid, fit))
            return;
        string names = FitDescription.List(Array.ConvertAll(followers, covariate => covariate.Name));
        job.Warn(
            "The data reject these pieces once the covariates that follow the time scale are left out: "
                + $"{names}. Their effects may be no more "
                + "than the hazard's drift within the pieces. "
                + "Leave out --cuts and --pieces, or use a free baseline (--model transformation)."
        );
    }

    /// <summary>Null if there is nothing to judge.</summary>
    private static CellGrid? GridToJudge(HazardLikelihood likelihood, Baseline baseline) =>
        likelihood.IsShapeAccepted || !CutRefinement.CanJudge(likelihood.Data)
            ? null
            : new(likelihood.Data, (baseline as PiecewiseBaseline)?.Cuts ?? []);

    /// <summary>One test looks for the best further cut, and the other for a smooth departure.</summary>
    private static bool Rejects(IntervalData data, CellGrid grid, FitResult fit)
    {
        var tests = new ShapeTests(data, grid, fit);
        double[][] smooth = JudgedStrata.Baselines(fit)[0] is PiecewiseBaseline piecewise
            ? AllowForPieces(tests, grid, piecewise)
            : AllowForWeibull(tests, grid);
        if (tests.Cuts().Max() > ShapeTests.Threshold(Level, grid.Count - 1))
            return true;
        double events = data.Population.WeightedEvents / tests.EventWeight;
        return events >= LeastEventsForSmoothTest && Math.Pow(tests.Deviate(smooth), 2) > ShapeTests.Threshold(Level);
    }

    /// <summary>Gives the smooth departure to test.</summary>
    private static double[][] AllowForPieces(ShapeTests tests, CellGrid grid, PiecewiseBaseline baseline)
    {
        foreach (double cut in baseline.Cuts)
            tests.AllowCut(grid.CellAfter(cut));
        return PieceTrend.Of(tests, grid);
    }

    /// <summary>A Weibull log hazard is a straight line in log time, so the smooth departure is a parabola.</summary>
    private static double[][] AllowForWeibull(ShapeTests tests, CellGrid grid)
    {
        double typicalTime = grid.Middle(grid.Count / 2);
        double[] logTimes =
        [
            .. Enumerable.Range(0, grid.Count).Select(cell => Math.Log(grid.Middle(cell) / typicalTime)),
        ];
        tests.Allow(logTimes);
        double[] parabola = Array.ConvertAll(logTimes, logTime => logTime * logTime);
        return [.. tests.Strata.Select(_ => parabola)];
    }

    private static string Rejection(Baseline baseline)
    {
        const string harm = "so the curves, and the effects of covariates that follow the time scale, may be biased.";
        const string free = "use a free baseline (--model transformation)";
        return baseline switch
        {
            PiecewiseBaseline { IsRefined: true } =>
                $"The data reject even the refined baseline, {harm} To be safe, {free}.",
            PiecewiseBaseline { Rates.Count: var pieces } => "The data reject a hazard that is constant on "
                + $"{(pieces == 1 ? "one piece" : $"these {pieces} pieces")}, {harm} "
                + $"Leave out --cuts and --pieces to have the cuts chosen from the data, or {free}.",
            _ => $"The data reject the Weibull shape, {harm} Use the piecewise model with its default cuts, or {free}.",
        };
    }
}
