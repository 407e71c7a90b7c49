namespace GpuSurv.Bench;

/// <summary>The design of Wu and Cook (2015), with its cuts at the quartiles of the baseline.</summary>
internal static class PaperWorkload
{
    public static readonly double[] Cuts = [0.09603, 0.23138, 0.46276];

    public static SelectOptions Lasso =>
        new()
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Model = new PiecewiseModel { Cuts = Cuts },
        };

    public static Cohort Draw(int subjects, int covariates) =>
        Simulation
            .Draw(
                "normal",
                new Dictionary<string, string> { ["subjects"] = $"{subjects}", ["predictors"] = $"{covariates}" },
                seed: 1
            )
            .Cohort!;
}

internal sealed class SelectionComparison : Comparison
{
    public override string Name => "select";

    public override string Summary =>
        "the LASSO with 100 values and 5 folds on one thread, beside cv.glmnet and the paper's recipe";

    public override void Run(string scratch, string[] arguments)
    {
        foreach ((int subjects, int covariates, int runs) in ((int, int, int)[])[(500, 100, 9), (5000, 1000, 1)])
        {
            Cohort cohort = PaperWorkload.Draw(subjects, covariates);
            string file = WriteCsv(scratch, cohort);
            string workload = $"{subjects:N0} x {covariates:N0}";
            double ours = Time(() => Survival.Select(cohort, PaperWorkload.Lasso), runs);
            Print(workload, ours, "cv.glmnet on mid-points", R("cv-glmnet.R", file, $"{runs}")?[0]);
            if (subjects == 500)
            {
                Print(
                    workload,
                    ours,
                    "six paths of the paper's recipe",
                    6 * R("recipe.R", file, string.Join(',', PaperWorkload.Cuts))?[0]
                );
            }
        }
    }
}

internal sealed class BootstrapComparison : Comparison
{
    public override string Name => "bootstrap";

    public override string Summary =>
        "2,000 replicates of the 500 x 100 LASSO on one and two threads, and peak memory as replicates grow";

    public override void Run(string scratch, string[] arguments)
    {
        Cohort cohort = PaperWorkload.Draw(500, 100);
        void Select(int threads, int replicates) =>
            Survival.Select(cohort, PaperWorkload.Lasso with { Threads = threads, Bootstrap = replicates });
        if (arguments is [var count])
        {
            Select(2, int.Parse(count, null));
            Console.WriteLine($"{count} replicates: peak memory of the process {PeakMegabytes():N0} MB");
            return;
        }

        Print("two threads", Time(() => Select(2, 2000), 5), "one thread", Time(() => Select(1, 2000), 5));
        foreach (string replicates in (string[])["2000", "50000"])
            Console.Write(Fresh(Name, replicates));
    }
}
