namespace GpuSurv.Bench;

internal sealed class StrataComparison : Comparison
{
    private const int Subjects = 10_000;
    private const int Covariates = 20;

    public override string Name => "strata";

    public override string Summary =>
        "a fit, 50 replicates and a tuned LASSO of 10,000 x 20 on one thread, with 1, 10 and 500 strata and none";

    public override void Run(string scratch, string[] arguments)
    {
        Cohort plain = PaperWorkload.Draw(Subjects, Covariates);
        (string Name, EventModel Model)[] models =
        [
            ("piecewise", PaperWorkload.Lasso.Model),
            ("Weibull", new WeibullModel()),
        ];
        foreach ((string name, EventModel model) in models)
        {
            var fit = new FitOptions
            {
                Backend = BackendKind.Cpu,
                Threads = 1,
                Model = model,
            };
            Compare($"{name} fit", plain, runs: 5, cohort => Survival.Fit(cohort, fit));
            Compare($"{name} bootstrap", plain, runs: 1, cohort => Survival.Fit(cohort, fit with { Bootstrap = 50 }));
            Compare($"{name} LASSO", plain, runs: 1, cohort =>
                Survival.Select(cohort, PaperWorkload.Lasso with { Model = model })
            );
        }

        Console.WriteLine($"Peak memory of the process: {PeakMegabytes():N0} MB");
    }

    private static void Compare(string job, Cohort plain, int runs, Action<Cohort> work)
    {
        double unstratified = Time(() => work(plain), runs);
        foreach (int strata in (int[])[1, 10, 500])
        {
            Cohort cohort = plain with { Strata = [.. Enumerable.Range(0, Subjects).Select(row => $"{row % strata}")] };
            Print($"{job}, {strata} strata", Time(() => work(cohort), runs), "none", unstratified);
        }
    }
}
