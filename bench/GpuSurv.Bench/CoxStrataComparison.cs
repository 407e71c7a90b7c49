namespace GpuSurv.Bench;

internal sealed class CoxStrataComparison : Comparison
{
    private const int Subjects = 50_000;
    private const int Replicates = 20;

    private static readonly FitOptions Cox = new()
    {
        Backend = BackendKind.Cpu,
        Threads = 1,
        Model = new TransformationModel(),
    };

    public override string Name => "cox-strata";

    public override string Summary =>
        "the Cox model with a free baseline in each of 1, 10 and 500 strata, on one thread";

    public override void Run(string scratch, string[] arguments)
    {
        Cohort cohort = TransformationComparison.Draw(Subjects);
        foreach (int strata in (int[])[1, 10, 500])
        {
            Cohort stratified = cohort with { Strata = [.. cohort.Left.Select((_, row) => $"{row % strata}")] };
            FitResult? fit = null;
            double once = Time(() => fit = Survival.Fit(stratified, Cox));
            double resampled = Time(() => Survival.Fit(stratified, Cox with { Bootstrap = Replicates }), runs: 1);
            Console.WriteLine(
                $"{Subjects:N0} subjects in {strata} strata: fit {once:G3} s; with {Replicates} replicates "
                    + $"{resampled:G3} s; converged: {fit!.Converged}"
            );
        }
    }
}
