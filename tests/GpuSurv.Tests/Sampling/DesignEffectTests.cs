namespace GpuSurv.Tests;

/// <summary>What the AIC and the BIC charge for a coefficient under a sandwich.</summary>
public sealed class DesignEffectTests
{
    [Fact]
    public void A_strong_rare_exposure_is_selected_and_counts_for_its_variance_ratio()
    {
        Cohort cohort = RareExposure();
        var fitting = new FitOptions { Backend = BackendKind.Cpu, Model = new WeibullModel() };
        double byModel = Survival.Fit(cohort, fitting).Coefficients[0].StandardError!.Value;
        double robust = Survival.Fit(cohort, fitting with { Robust = true }).Coefficients[0].StandardError!.Value;
        var options = new SelectOptions
        {
            Backend = BackendKind.Cpu,
            Model = new WeibullModel(),
            Robust = true,
            Tune = TuningRule.Bic,
        };

        FitResult selected = Survival.Select(cohort, options);

        Assert.InRange(selected.Coefficients[0].Estimate, 2.5, 4);
        PathPoint last = selected.Selection!.Path[^1];
        const int BaselineParameters = 2;
        double charge = last.Aic / 2 + last.LogLikelihood - BaselineParameters;
        Assert.Equal(Math.Pow(robust / byModel, 2), charge, 0.01);
    }

    /// <summary>One subject in a hundred has 25 times the hazard, and 2% of the others have the event.</summary>
    private static Cohort RareExposure()
    {
        const int Subjects = 5000;
        const int LastVisit = 5;
        var random = new Random(1);
        double[] exposed = [.. Enumerable.Range(0, Subjects).Select(subject => subject % 100 == 0 ? 1.0 : 0)];
        double[] times = Array.ConvertAll(exposed, x => -Math.Log(1 - random.NextDouble()) / (x == 1 ? 0.1 : 0.004));
        double[] left = Array.ConvertAll(times, time => Math.Min(Math.Floor(time), LastVisit));
        double[] right = Array.ConvertAll(left, time => time < LastVisit ? time + 1 : double.PositiveInfinity);
        return new Cohort(left, right, [new("exposed", exposed)]);
    }
}
