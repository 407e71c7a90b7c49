using System.Globalization;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Bench;

internal sealed class LifeTableScaling : Comparison
{
    public override string Name => "life-table";

    public override string Summary =>
        "200 bootstrap replicates of a life table of ten rows, at weights of three sizes, on one thread.";

    public override void Run(string scratch, string[] arguments)
    {
        const double Never = double.PositiveInfinity;
        double[] counts = [1300, 2700, 2300, 4100, 2900, 5200, 3400, 5600, 33100, 25400];
        var table = new Cohort(
            [0, 0, 1, 1, 2, 2, 3, 3, 4, 4],
            [1, 1, 2, 2, 3, 3, 4, 4, Never, Never],
            [new("x", [0, 1, 0, 1, 0, 1, 0, 1, 0, 1])]
        );
        var options = new FitOptions
        {
            Bootstrap = 200,
            Backend = BackendKind.Cpu,
            Threads = 1,
        };
        foreach (double scale in new[] { 1, 100, 10_000 })
        {
            Cohort weighted = table with { Weights = Array.ConvertAll(counts, count => scale * count) };
            Console.WriteLine(
                $"{weighted.Weights.Sum():N0} subjects: {Time(() => Survival.Fit(weighted, options), runs: 21):G3} s"
            );
        }
    }
}

internal sealed class EventTypeScaling : Comparison
{
    private const int Subjects = 300;
    private const int Visits = 4;

    public override string Name => "panel-types";

    public override string Summary =>
        "The panel model with 6 and 60 types, 300 subjects and continuous visit times. Or: TYPES.";

    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is [string types])
        {
            Fit(int.Parse(types, CultureInfo.InvariantCulture))();
            return;
        }

        Show("A process for each fit", Time(() => Fresh(Name, "6")), Time(() => Fresh(Name, "60")));
        double many = Time(Fit(60));
        Show("Already compiled", Time(Fit(6), runs: 9), many);
    }

    private static void Show(string how, double few, double many) =>
        Console.WriteLine($"{how}: 6 types {few:G3} s; 60 types {many:G3} s; ratio {many / few:N1}");

    private static Action Fit(int types)
    {
        CountData counts = Draw(types);
        return () => Survival.FitPanel(counts, new() { Backend = BackendKind.Cpu, Threads = 1 });
    }

    private static CountData Draw(int types)
    {
        var random = new RandomSource(1);
        List<(string Id, double Time, string Type, int Count, double X1, double X2)> rows = [];
        for (int subject = 0; subject < Subjects; subject++)
        {
            double x1 = random.Index(2);
            double x2 = random.Normal();
            double predictor = 0.5 * x1 - 0.3 * x2 + random.Normal(0, 0.7);
            double[] times = [0, .. random.Times(Visits, 0, 4)];
            for (int type = 0; type < types; type++)
            {
                double rate = 0.6 * Math.Exp(predictor + random.Normal(0, 0.6));
                for (int visit = 1; visit <= Visits; visit++)
                {
                    rows.Add(
                        (
                            $"{subject}",
                            times[visit],
                            $"{type}",
                            random.Poisson(rate * (times[visit] - times[visit - 1])),
                            x1,
                            x2
                        )
                    );
                }
            }
        }

        Covariate[] covariates = [new("x1", rows.ConvertAll(row => row.X1)), new("x2", rows.ConvertAll(row => row.X2))];
        return new(
            rows.ConvertAll(row => row.Id),
            rows.ConvertAll(row => row.Time),
            [new("count", rows.ConvertAll(row => row.Count))],
            covariates
        )
        {
            EventTypes = rows.ConvertAll(row => row.Type),
        };
    }
}
