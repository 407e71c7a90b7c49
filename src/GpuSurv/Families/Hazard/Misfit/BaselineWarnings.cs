namespace GpuSurv;

/// <summary>Says where the data reject a fitted baseline's shape, or give a part of it no support.</summary>
internal static class BaselineWarnings
{
    // The chance that each of the two tests rejects a right shape.
    private const double Level = 0.001;

    // With fewer events the test of a smooth departure rejects several times too often.
    private const int LeastEventsForSmoothTest = 100;

    // A fitted curve is an extrapolation while fewer subjects than this have entered, and that matters once it has
    // fallen this far.
    private const int FewEntrants = 10;
    private const double NotableHazard = 0.05;

    public static void Add(HazardLikelihood likelihood, FitResult fit, Job job)
    {
        Baseline baseline = fit.BaselineAtMeans!;
        WarnOfThinStart(likelihood.Data, baseline, job);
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
            [.. PilotFit.Chosen(data, likelihood.With, grid, job).Except(followers)],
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
        likelihood.IsShapeAccepted
        || likelihood.Data.Segments is not null
        || likelihood.Population.Events < CutRefinement.LeastEvents
            ? null
            : new(likelihood.Data, (baseline as PiecewiseBaseline)?.Cuts ?? []);

    /// <summary>One test looks for the best further cut, and the other for a smooth departure.</summary>
    private static bool Rejects(IntervalData data, CellGrid grid, FitResult fit)
    {
        var cells = new CellScores(data, grid, fit);
        var tests = new ShapeTests(cells);
        double[] smooth;
        if (fit.BaselineAtMeans is PiecewiseBaseline piecewise)
        {
            foreach (double cut in piecewise.Cuts)
                tests.Allow(tests.Step(grid.CellAfter(cut)));
            smooth = PieceTrend.Of(piecewise, grid, cells);
        }
        else
        {
            // A Weibull log hazard is a straight line in log time, so the nearest other shape is a parabola.
            double[] logTimes =
            [
                .. Enumerable
                    .Range(0, grid.Count)
                    .Select(cell => Math.Log(grid.Middle(cell) / grid.Middle(grid.Count / 2))),
            ];
            tests.Allow(logTimes);
            smooth = Array.ConvertAll(logTimes, logTime => logTime * logTime);
        }

        bool isLarge = data.Population.Events / cells.EventWeight >= LeastEventsForSmoothTest;
        return tests.Cuts().Max() > ShapeTests.Threshold(Level, grid.Count - 1)
            || (isLarge && Math.Pow(tests.Deviate(smooth), 2) > ShapeTests.Threshold(Level));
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

    private static void WarnOfThinStart(IntervalData data, Baseline baseline, Job job)
    {
        if (data.Count <= FewEntrants || !data.HasLateEntry)
            return;
        double[] entries = [.. data.Entry];
        double[] weights = [.. data.Weights];
        Array.Sort(entries, weights);
        int last = 0;
        for (double entered = Math.Max(1, weights[0]); entered < FewEntrants; entered += Math.Max(1, weights[last]))
            last++;
        if (baseline.CumulativeHazard(entries[last]) is > NotableHazard and var hazard)
        {
            job.Warn(
                $"Fewer than {FewEntrants} subjects entered before {entries[last]:G6}, "
                    + "yet by then the fitted curve has fallen by "
                    + $"{100 * (1 - Math.Exp(-hazard)):F0}%. "
                    + "That fall rests on the model's shape, and so do all survival curves and quantiles. "
                    + "For those, start the earliest subjects' follow-up later."
            );
        }
    }
}
