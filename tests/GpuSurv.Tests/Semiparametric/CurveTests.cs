namespace GpuSurv.Tests;

public sealed class CurveTests
{
    private const double Inf = double.PositiveInfinity;

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void MatchesACaseWorkedOnPaper(BackendKind backend)
    {
        TestBackends.Require(backend);

        // The likelihood is p²·(p + q)·q·r with p + q + r = 1, so r = 1/5 and p = 2q.
        SurvivalCurve curve = Curve(new([0, 0, 0.5, 2, 3], [1, 1.5, 3, 3, Inf], []), backend);
        Assert.Equal([(0.5, 1), (2, 3), (3, Inf)], curve.Steps.Select(step => (step.Left, step.Right)));
        Assert.Equal([7.0 / 15, 0.2, 0], curve.Steps.Select(step => step.Survival), (a, b) => Math.Abs(a - b) < 1e-9);
        Assert.Equal(Math.Log(8.0 / 15 * 8 / 15 * 0.8 * 4 / 15 * 0.2), curve.LogLikelihood, 1e-12);
    }

    [Fact]
    public void IsTheProductLimitEstimateForExactTimesWithLateEntry()
    {
        SurvivalCurve curve = Curve(new([1, 2, 2, 3, 4], [1, 2, Inf, 3, 4], []) { TruncateLeft = [0, 0, 0, 1, 2.5] });
        Assert.Equal([2.0 / 3, 4.0 / 9, 2.0 / 9, 0], curve.Steps.Select(step => step.Survival), (a, b) =>
            Math.Abs(a - b) < 1e-9
        );
    }

    [Fact]
    public void IsLyndenBellsEstimateUnderRightTruncation()
    {
        // In reverse time, the risk sets at 3 and at 2 hold two subjects each.
        SurvivalCurve curve = Curve(new([1, 2, 3], [1, 2, 3], []) { TruncateRight = [2.5, 4, 4] });
        Assert.Equal([0.75, 0.5, 0], curve.Steps.Select(step => step.Survival), (a, b) => Math.Abs(a - b) < 1e-8);
    }

    [Fact]
    public void WarnsWhenItEndsBeforeSomebodyEnters()
    {
        CurveResult result = Survival.Curve(new([1, 3, 4], [1, 3, 4], []) { TruncateLeft = [0, 2, 2] });
        Assert.Contains("reaches zero at 1", Assert.Single(result.Warnings), StringComparison.Ordinal);
        Assert.Equal(Math.Log(0.25), result.LogLikelihood, 1e-12);
    }

    [Fact]
    public void GroupsGetCurvesOfTheirOwnInOrder()
    {
        CurveResult result = Survival.Curve(
            new([1, 2, 5, 6], [1, 2, Inf, Inf], []),
            new() { By = ["10", "10", "9", "9"], Bootstrap = 10 }
        );
        Assert.Equal(["9", "10"], result.Curves.Select(curve => curve.Name));
        Assert.Equal(new CurveStep(6, Inf, 0) { Lower = 0, Upper = 0 }, Assert.Single(result.Curves[0].Steps));
        Assert.Equal(0.5, result.Curves[1].Steps[0].Survival, 1e-9);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void TheBandOfUncensoredTimesIsBinomial(BackendKind backend)
    {
        TestBackends.Require(backend);
        var cohort = new Cohort([1, 2, 3], [1, 2, 3], []) { Weights = [200, 100, 100] };
        CurveStep step = Survival.Curve(cohort, new() { Bootstrap = 600, Backend = backend }).Curves[0].Steps[0];
        Assert.Equal(0.5 - 1.96 * 0.025, step.Lower!.Value, 0.008);
        Assert.Equal(0.5 + 1.96 * 0.025, step.Upper!.Value, 0.008);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(0, 40)]
    [InlineData(0.3, 6)]
    [InlineData(1, 1)]
    public void ConvergesOnManySubjects(double exact, int visits)
    {
        SurvivalCurve curve = Curve(StepCohorts.Draw(1, 30_000, [], visits, exact));
        Assert.True(curve.Converged);
        Assert.Equal(Math.Exp(-1), curve.Steps.First(step => step.Right >= 1).Survival, 0.04);
    }

    [Fact]
    public void DefaultCutsAreEqualStepsWhateverTheUnitAndTheWeights()
    {
        static IReadOnlyList<double> Cuts(Cohort cohort) => ((PiecewiseBaseline)Survival.Fit(cohort).Baseline!).Cuts;
        double[] times = [1, 2, 3, 4, 5, 6, 7];
        double[] repeated = [.. times, 1];
        Assert.Equal([1, 3, 5], Cuts(new(repeated, repeated, [])));
        Assert.Equal([1, 3, 5], Cuts(new(times, times, []) { Weights = [2, 1, 1, 1, 1, 1, 1] }));
        Cohort cohort = StepCohorts.Draw(2, 300, []);
        Assert.Equal(
            Cuts(cohort).Select(cut => cut * 3600),
            Cuts(new([.. cohort.Left.Select(t => t * 3600)], [.. cohort.Right.Select(t => t * 3600)], []))
        );
    }

    private static SurvivalCurve Curve(Cohort cohort, BackendKind backend = BackendKind.Cpu) =>
        Assert.Single(Survival.Curve(cohort, new() { Backend = backend }).Curves);
}

public sealed class CurveRobustnessTests
{
    /// <summary>
    /// Turnbull's conditions, on the masses themselves: at no time does adding mass raise the likelihood.
    /// </summary>
    [Theory]
    [InlineData(BackendKind.Cpu, 1)]
    [InlineData(BackendKind.OpenCL, 8)]
    public void EveryCurveIsAMaximum(BackendKind backend, int thinning)
    {
        TestBackends.Require(backend);
        List<string> faults = [];
        int unconverged = 0;
        foreach (int seed in Fuzz.Seeds(3 * Fuzz.Rounds() / thinning, 16831, 18027, 18091))
        {
            var random = new Random(seed);
            Cohort cohort = StepCohorts.Draw(
                seed,
                random.Next(8, 120),
                [],
                random.Next(1, 12),
                random.Next(3) * 0.4,
                random.Next(2) * 0.125,
                random.Next(3) == 0,
                random.Next(3) == 0
            );
            cohort = cohort with
            {
                Weights = [.. cohort.Left.Select(_ => seed % 2 == 0 ? 1 : Math.Exp(4 * random.NextDouble()))],
            };
            CurveResult result = Survival.Curve(cohort, new() { Backend = backend });
            unconverged += result.Converged ? 0 : 1;
            if (Fault(cohort, result) is { } fault)
            {
                faults.Add(
                    $"{seed} (entry {cohort.TruncateLeft is not null}, "
                        + $"cutoff {cohort.TruncateRight is not null}): {fault}"
                );
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.InRange(unconverged, 0, Fuzz.Rounds() / 200);
    }

    /// <summary>
    /// Replicates start from jumps of which many must go, so Newton steps that drop them all at once can fail again and
    /// again.
    /// </summary>
    [Fact]
    public void EveryReplicateConverges()
    {
        for (int seed = 0; seed < 20; seed++)
        {
            Assert.Equal(
                0,
                Survival
                    .Curve(StepCohorts.Draw(seed, 130, [], 8), new() { Bootstrap = 200, Threads = 1 })
                    .Bootstrap!.Failed
            );
        }
    }

    private static string? Fault(Cohort cohort, CurveResult result)
    {
        // Truncation can make the likelihood approach its bound only as some masses vanish.
        if (!result.Converged)
        {
            return
                (cohort.TruncateLeft ?? cohort.TruncateRight) is not null
                && result.Warnings.Any(warning => warning.Contains("converge"))
                ? null
                : "not converged";
        }
        IReadOnlyList<CurveStep> steps = result.Curves[0].Steps;
        double Mass(Func<double, bool> holds) =>
            steps
                .Select((step, k) => holds(step.Right) ? (k == 0 ? 1 : steps[k - 1].Survival) - step.Survival : 0)
                .Sum();
        bool Seen(int i, double t) => t <= cohort.Right[i] && (t > cohort.Left[i] || t == cohort.Right[i]);
        bool Sampled(int i, double t) =>
            t > (cohort.TruncateLeft?[i] ?? 0) && t <= (cohort.TruncateRight?[i] ?? double.PositiveInfinity);
        int[] rows =
        [
            .. Enumerable
                .Range(0, cohort.Count)
                .Where(i =>
                    cohort.Left[i] > (cohort.TruncateLeft?[i] ?? 0)
                    || cohort.Right[i] < (cohort.TruncateRight?[i] ?? double.PositiveInfinity)
                ),
        ];
        double[] seen = Array.ConvertAll(rows, i => Mass(t => Seen(i, t)));
        double[] sampled = Array.ConvertAll(rows, i => Mass(t => Sampled(i, t)));

        // Where truncation leaves a gap in the risk sets, the maximum is a limit in which some masses vanish.
        if (sampled.Min() < 1e-5)
            return null;
        double value = rows.Select((i, r) => cohort.Weights![i] * Math.Log(seen[r] / sampled[r])).Sum();
        if (!(Math.Abs(value - result.LogLikelihood) < 1e-6))
            return $"the log-likelihood is {value}, not {result.LogLikelihood}";
        double Pull(double t) =>
            rows.Select(
                    (i, r) =>
                        cohort.Weights![i] * ((Seen(i, t) ? 1 / seen[r] : 0) - (Sampled(i, t) ? 1 / sampled[r] : 0))
                )
                .Sum();
        double most =
            cohort.Right.Concat(cohort.Left).SelectMany(t => new[] { t, t + 1e-9 }).Max(Pull)
            / result.Curves[0].Subjects;
        return most < 1e-6 ? null : $"more mass would gain {most}";
    }
}
