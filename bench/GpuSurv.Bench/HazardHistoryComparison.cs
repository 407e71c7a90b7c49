namespace GpuSurv.Bench;

internal sealed class HazardHistoryComparison : Comparison
{
    public override string Name => "hazard-history";

    public override string Summary => "the piecewise and Weibull models with five values a subject, on one thread";

    public override void Run(string scratch, string[] arguments)
    {
        Cohort small = HistoryComparison.Draw(10_000);
        Cohort large = HistoryComparison.Draw(100_000);
        foreach (EventModel model in new EventModel[] { new PiecewiseModel(), new WeibullModel() })
        {
            var options = new FitOptions
            {
                Backend = BackendKind.Cpu,
                Threads = 1,
                Model = model,
            };
            double Seconds(Cohort cohort) => Time(() => Survival.Fit(cohort, options), runs: 5);
            Console.WriteLine(
                $"{model.Family.Name}: {small.Count:N0} subjects {Seconds(small):G3} s; "
                    + $"{large.Count:N0} subjects {Seconds(large):G3} s"
            );
        }
    }
}
