namespace GpuSurv.Tests;

public sealed class PooledRobustnessTests
{
    [Fact]
    public void SmallRandomCohortsEndAtAnOptimumOrWithAReason()
    {
        int rounds = int.TryParse(Environment.GetEnvironmentVariable("GPUSURV_FUZZ_ROUNDS"), out int given) ? given : 100, converged = 0;
        for (int seed = 0; seed < rounds; seed++)
        {
            var random = new Random(seed);
            bool same = random.Next(4) == 0;
            int progressions = same ? 2 : random.Next(1, 3);
            PooledData data = Panels.Draw(seed, random.Next(3, 50), progressions, random.Next(1, 4), random.NextDouble() * 0.7, random.Next(1, 7), same, 3 * random.NextDouble());
            var model = new PooledModel { SameInterval = same, VisitIntercepts = random.Next(3) == 0, Schedule = [.. Enumerable.Range(0, (int)data.Times.Max() + 1).Select(time => (double)time)] };
            bool selects = random.Next(3) == 0;
            FitResult fit;
            try
            {
                fit = selects
                    ? Survival.SelectPooled(data, model, new() { Backend = BackendKind.Cpu, Threads = 1, Penalty = random.GetItems(Enum.GetValues<PenaltyKind>(), 1)[0], Lambdas = [0.3, 0.1, 0.03], Folds = 3 })
                    : Survival.FitPooled(data, model, Panels.Cpu with { Solver = random.Next(4) == 0 ? SolverKind.Em : SolverKind.Newton, MaxIterations = 2000 });
            }
            catch (InputException)
            {
                continue;
            }

            if (!fit.Converged)
            {
                Assert.True(fit.Warnings.Any(warning => warning.Contains("did not converge")), $"Seed {seed} gives no reason.");
                continue;
            }

            converged++;
            Assert.True(fit.Coefficients.All(c => double.IsFinite(c.Estimate) ? selects || c.StandardError is > 0 and < 1e6 : c.Note is not null), $"Seed {seed} has a silent gap.");
            if (fit.Coefficients.Take(fit.Pooled!.Intercepts.Count).Any(c => double.IsNaN(c.Estimate)))
                continue;
            var oracle = new PooledOracle(data, fit);
            Assert.True(Math.Abs(oracle.LogLikelihood(fit.Estimates()) - fit.LogLikelihood) < 1e-4, $"Seed {seed} has the wrong likelihood.");
            Assert.True(selects || oracle.Gradient(fit.Estimates()).All(slope => Math.Abs(slope) < 1e-4), $"Seed {seed} is not at an optimum.");
        }

        Assert.InRange(converged, rounds / 2, rounds);
    }
}
