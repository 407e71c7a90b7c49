namespace GpuSurv.Tests;

public sealed class PooledRobustnessTests
{
    [Fact]
    public void SmallRandomCohortsEndAtAnOptimumOrWithAReason()
    {
        int rounds = Fuzz.Rounds(),
            converged = 0;
        List<string> faults = [];
        foreach (int seed in Fuzz.Seeds(rounds, 183, 3344, 7532))
        {
            var random = new Random(seed);
            bool same = random.Next(4) == 0;
            int progressions = same ? 2 : random.Next(1, 3);
            PooledData data = Panels.Draw(
                seed,
                random.Next(3, 50),
                progressions,
                random.Next(1, 4),
                random.NextDouble() * 0.7,
                random.Next(1, 7),
                same,
                3 * random.NextDouble()
            );
            var model = new PooledModel
            {
                SameInterval = same,
                VisitIntercepts = random.Next(3) == 0,
                Schedule = [.. Enumerable.Range(0, (int)data.Times.Max() + 1).Select(time => (double)time)],
            };
            bool selects = random.Next(3) == 0;
            FitResult fit;
            try
            {
                fit = selects
                    ? Survival.SelectPooled(
                        data,
                        model,
                        new()
                        {
                            Backend = BackendKind.Cpu,
                            Threads = 1,
                            Penalty = random.GetItems(Enum.GetValues<PenaltyKind>(), 1)[0],
                            Lambdas = [0.3, 0.1, 0.03],
                            Folds = 3,
                        }
                    )
                    : Survival.FitPooled(
                        data,
                        model,
                        Panels.Cpu with
                        {
                            Solver = random.Next(4) == 0 ? SolverKind.Em : SolverKind.Newton,
                            MaxIterations = 2000,
                        }
                    );
            }
            catch (InputException)
            {
                continue;
            }

            converged += fit.Converged ? 1 : 0;
            if (Fault(data, fit, selects) is { } fault)
                faults.Add($"Seed {seed}: {fault}");
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.True(converged > rounds / 2, $"Only {converged} converged.");
    }

    private static string? Fault(PooledData data, FitResult fit, bool selects)
    {
        if (!fit.Converged)
            return fit.Warnings.Any(warning => warning.Contains("did not converge")) ? null : "no reason is given";
        if (
            !fit.Coefficients.All(c =>
                double.IsFinite(c.Estimate) ? selects || c.StandardError is > 0 and < 1e6 : c.Note is not null
            )
        )
            return "there is a silent gap";
        if (fit.Coefficients.Take(fit.Pooled!.Intercepts.Count).Any(c => double.IsNaN(c.Estimate)))
            return null;
        var oracle = new PooledOracle(data, fit);
        if (!(Math.Abs(oracle.LogLikelihood(fit.Estimates()) - fit.LogLikelihood) < 1e-4))
            return $"the log-likelihood is {oracle.LogLikelihood(fit.Estimates())}, not {fit.LogLikelihood}";
        return selects || oracle.Gradient(fit.Estimates()).All(slope => Math.Abs(slope) < 1e-4)
            ? null
            : $"it is not at an optimum: the gradient at {string.Join(' ', fit.Estimates())} is {string.Join(' ', oracle.Gradient(fit.Estimates()))}";
    }
}
