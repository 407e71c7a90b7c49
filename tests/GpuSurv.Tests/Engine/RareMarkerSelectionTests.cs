using GpuSurv.Analyses.Selecting;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

public class RareMarkerSelectionTests
{
    private static readonly PiecewiseModel Model = new() { Pieces = 4 };

    [Theory]
    [InlineData(PenaltyKind.Scad, TuningRule.Bic, false)]
    [InlineData(PenaltyKind.Scad, TuningRule.CrossValidation, false)]
    [InlineData(PenaltyKind.Mcp, TuningRule.Bic, false)]
    [InlineData(PenaltyKind.Mcp, TuningRule.CrossValidation, false)]
    [InlineData(PenaltyKind.AdaptiveLasso, TuningRule.Bic, false)]
    [InlineData(PenaltyKind.AdaptiveLasso, TuningRule.Bic, true)]
    public void Strong_markers_are_kept_though_rare_ones_have_no_event(
        PenaltyKind penalty,
        TuningRule rule,
        bool oneStep
    )
    {
        foreach (int seed in Fuzz.Seeds(Math.Max(12, Fuzz.Rounds() / 100)))
        {
            Cohort cohort = Draw(seed);
            FitResult oracle = Survival.Fit(
                cohort with
                {
                    Covariates = [.. cohort.Covariates.Take(2)],
                },
                new() { Model = Model, Threads = 1 }
            );
            FitResult fit = Survival.Select(
                cohort,
                new()
                {
                    Model = Model,
                    Penalty = penalty,
                    Tune = rule,
                    OneStep = oneStep,
                    Threads = 1,
                }
            );
            Assert.True(fit.Converged, $"seed {seed}");
            Assert.DoesNotContain(fit.Warnings, warning => warning.Contains("infinite"));
            Cohorts.AssertClose(
                fit.Selection!.Path.Single(point => point.Lambda == fit.Selection.Lambda).Estimates,
                fit.Estimates(),
                0.01
            );
            foreach (
                (Coefficient alone, Coefficient selected) in oracle
                    .Coefficients.Zip(fit.Coefficients)
                    .Where(pair => pair.First.PValue < 1e-4)
            )
            {
                // The one-step form shrinks even what it keeps.
                Assert.True(
                    selected.Estimate > (oneStep ? 0 : alone.Estimate / 2),
                    $"seed {seed}: {selected} for {alone.Estimate}"
                );
            }
        }
    }

    [Theory]
    [InlineData(PenaltyKind.Scad, BackendKind.Cpu, SolverKind.Newton)]
    [InlineData(PenaltyKind.Scad, BackendKind.Cpu, SolverKind.Em)]
    [InlineData(PenaltyKind.Mcp, BackendKind.Cpu, SolverKind.Newton)]
    [InlineData(PenaltyKind.Mcp, BackendKind.OpenCL, SolverKind.Newton)]
    public void A_marker_with_no_event_is_held_where_its_carriers_expect_half_a_one_and_no_other_is_shrunk(
        PenaltyKind penalty,
        BackendKind backend,
        SolverKind solver
    )
    {
        Cohort cohort = Draw(1);
        cohort = cohort with { Covariates = [.. cohort.Covariates.Take(3)] };
        FitResult fit = Survival.Select(
            cohort,
            new()
            {
                Model = Model,
                Penalty = penalty,
                Lambdas = [0.01],
                Bootstrap = 20,
                Solver = solver,
                Backend = TestBackends.Require(backend),
            }
        );
        Assert.Equal([null, null, RunawayHold.Note], fit.Coefficients.Select(c => c.Note));
        Assert.Contains(fit.Warnings, warning => warning.Contains("no finite estimate for eventless0"));
        Assert.Equal(0, fit.Bootstrap!.Failed);

        // The score of a marker with no event is minus the events that its carriers expect. Centring takes the
        // carriers' share off.
        var oracle = new Oracle(cohort, fit);
        Assert.Equal(-0.5 * (1 - fit.Coefficients[2].Mean), oracle.Score(2), 1e-4);
        Assert.Equal(0, oracle.Score(0), 1e-4);
        Assert.Equal(0, oracle.Score(1), 1e-4);
    }

    /// <summary>
    /// As in the application of Wu and Cook (2015): 600 subjects, a sixth with events, and markers of which many are
    /// rare.
    /// </summary>
    private static Cohort Draw(int seed)
    {
        const int Subjects = 600;
        var random = new RandomSource(seed);
        double[] Marker(double frequency) =>
            [.. Enumerable.Range(0, Subjects).Select(_ => random.Bernoulli(frequency) ? 1.0 : 0)];
        double[] first = Marker(0.3),
            second = Marker(0.2),
            left = new double[Subjects],
            right = new double[Subjects];
        for (int i = 0; i < Subjects; i++)
        {
            double time = random.Exponential(0.007 * Math.Exp(1.3 * (first[i] + second[i])));
            double[] visits = [0, .. random.Times(3, 0, 15), double.PositiveInfinity];
            int next = Array.FindIndex(visits, visit => visit >= time);
            (left[i], right[i]) = (visits[next - 1], visits[next]);
        }

        Covariate Eventless(int k) =>
            new(
                $"eventless{k}",
                [.. Marker(0.06 / (1 + k)).Select((carries, i) => double.IsFinite(right[i]) ? 0 : carries)]
            );
        Covariate Null(int k) => new($"null{k}", Marker(0.005 * Math.Pow(60, random.Uniform())));
        return new(
            left,
            right,
            [
                new("first", first),
                new("second", second),
                .. Enumerable.Range(0, 3).Select(Eventless),
                .. Enumerable.Range(0, 35).Select(Null),
            ]
        );
    }
}
