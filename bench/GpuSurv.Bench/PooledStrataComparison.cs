namespace GpuSurv.Bench;

internal sealed class PooledStrataComparison : Comparison
{
    private const int Subjects = 50_000;
    private const double Missed = 0.3;

    public override string Name => "pooled-strata";

    public override string Summary => "pooled logistic regression with missed visits and many strata, on one thread";

    public override void Run(string scratch, string[] arguments)
    {
        var options = new FitOptions { Backend = BackendKind.Cpu, Threads = 1 };
        PooledData visits = PooledComparison.Draw(Subjects, Missed);
        var numbers = visits.Ids.Distinct().Index().ToDictionary(subject => subject.Item, subject => subject.Index);
        double Seconds(PooledData data) => Time(() => Survival.FitPooled(data, options: options), runs: 3);
        Console.WriteLine($"{Subjects:N0} subjects, no strata: {Seconds(visits):G3} s");
        foreach (int count in new[] { 2, 500 })
        {
            string[] strata = [.. visits.Ids.Select(id => $"{numbers[id] % count}")];
            Console.WriteLine($"{count} strata: {Seconds(visits with { Strata = strata }):G3} s");
        }
    }
}
