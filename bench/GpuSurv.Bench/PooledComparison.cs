using System.Globalization;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Bench;

internal sealed class PooledComparison : Comparison
{
    private const int Visits = 8;
    private const int Covariates = 10;

    public override string Name => "pooled";

    public override string Summary =>
        "Pooled logistic regression beside glm, with and without missed visits. "
        + "Takes a number of subjects; default 100000.";

    public override void Run(string scratch, string[] arguments)
    {
        int subjects = arguments is [var given, ..] ? int.Parse(given, CultureInfo.InvariantCulture) : 100_000;
        var options = new FitOptions { Backend = BackendKind.Cpu, Threads = 1 };
        PooledData complete = Draw(subjects, 0);
        FitResult fit = Survival.FitPooled(complete, options: options);
        double ours = Time(() => Survival.FitPooled(complete, options: options), 5);
        double[]? peer = R("pooled-glm.R", WritePersonIntervals(scratch, complete), $"{1 + Covariates}");
        Print($"{subjects:N0} subjects, {Visits} visits, {Covariates} covariates, none missed", ours, "glm", peer?[0]);
        if (peer is not null)
        {
            double[] numbers =
            [
                .. fit.Coefficients.Select(c => c.Estimate),
                .. fit.Coefficients.Select(c => c.StandardError!.Value),
            ];
            Console.WriteLine(
                "Largest difference from glm in an estimate or a standard error: "
                    + $"{numbers.Zip(peer.Skip(1), (a, b) => Math.Abs(a - b)).Max():G2}"
            );
        }

        foreach (double missed in new[] { 0.2, 0.4 })
        {
            PooledData gapped = Draw(subjects, missed);
            double seconds = Time(() => Survival.FitPooled(gapped, options: options), 5);
            Console.WriteLine(
                $"{100 * missed}% of visits missed: {seconds:G3} s; {seconds / ours:N2} times the cost with none"
            );
        }
    }

    internal static PooledData Draw(int subjects, double missed)
    {
        RandomSource random = new(1, 0);
        RandomSource attendance = new(1, 1);
        List<string> ids = [];
        List<double> times = [];
        List<int> states = [];
        List<double>[] columns = [.. Enumerable.Range(0, Covariates).Select(_ => new List<double>())];
        for (int subject = 1; subject <= subjects; subject++)
        {
            string id = $"{subject}";
            double[] heights = [.. columns.Select(_ => random.Normal())];
            for (int time = 0, state = 0; time < Visits; time++)
            {
                double[] values = Array.ConvertAll(heights, height => height + 0.1 * time + random.Uniform(-0.5, 0.5));
                if (time == 0 || !attendance.Bernoulli(missed))
                {
                    ids.Add(id);
                    times.Add(time);
                    states.Add(state);
                    for (int j = 0; j < Covariates; j++)
                        columns[j].Add(values[j]);
                }

                state = random.Bernoulli(1 / (1 + Math.Exp(2.5 - 0.5 * (values[0] + values[1] - values[2]))))
                    ? 1
                    : state;
            }
        }

        return new(
            ids.ToArray(),
            times.ToArray(),
            states.ToArray(),
            [.. columns.Select((column, j) => new Covariate($"x{j + 1}", column.ToArray()))]
        );
    }

    private static string WritePersonIntervals(string scratch, PooledData data)
    {
        string path = Path.Combine(scratch, "intervals.bin");
        using var writer = new BinaryWriter(File.Create(path));
        foreach (
            int row in Enumerable
                .Range(0, data.Ids.Count - 1)
                .Where(row => data.States[row] == 0 && data.Ids[row] == data.Ids[row + 1])
        )
        {
            writer.Write((double)data.States[row + 1]);
            foreach (Covariate covariate in data.Covariates)
                writer.Write(covariate.Values[row]);
        }

        return path;
    }
}
