using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

/// <summary>Small cohorts with scheduled visits.</summary>
internal static class Panels
{
    public static readonly FitOptions Cpu = new() { Backend = BackendKind.Cpu, Threads = 1 };

    /// <summary>
    /// Only the first covariate has an effect. Visits after the first are missed at random, and some values with them.
    /// </summary>
    public static PooledData Draw(
        int seed,
        int subjects,
        int progressions,
        int covariates = 2,
        double missed = 0.35,
        int visits = 6,
        bool sameInterval = false,
        double effect = 0.7
    )
    {
        var random = new RandomSource(seed, 0);
        List<(string Id, double Time, int State, double[] Values)> rows = [];
        for (int subject = 0; subject < subjects; subject++)
        {
            double[] heights = [.. Enumerable.Range(0, covariates).Select(_ => random.Normal())];
            for (int time = 0, state = 0; time <= visits; time++)
            {
                double[] values = [.. heights.Select(height => 3 + height + 0.1 * time + 0.5 * random.Normal())];
                if (time == 0 || !random.Bernoulli(missed))
                    rows.Add(
                        (
                            $"{subject}",
                            time,
                            state,
                            [.. values.Select(value => time > 0 && random.Bernoulli(missed / 4) ? double.NaN : value)]
                        )
                    );
                double chance = 1 / (1 + Math.Exp(1.3 - effect * (values[0] - 3)));
                for (
                    int tries = sameInterval ? 2 : 1;
                    tries > 0 && state < progressions && random.Bernoulli(chance);
                    tries--
                )
                    state++;
            }
        }

        return new(
            [.. rows.Select(row => row.Id)],
            [.. rows.Select(row => row.Time)],
            [.. rows.Select(row => row.State)],
            [
                .. Enumerable
                    .Range(0, covariates)
                    .Select(j => new Covariate($"x{j}", [.. rows.Select(row => row.Values[j])])),
            ]
        );
    }

    /// <summary>A word a subject and a letter a visit: its state, or a dot if it was missed.</summary>
    public static PooledData Spell(string histories, Func<int, int, double>? x = null)
    {
        var rows = histories
            .Split(' ')
            .SelectMany(
                (word, subject) => word.Select((letter, time) => (Subject: subject, Time: time, Letter: letter))
            )
            .Where(row => row.Letter != '.')
            .ToArray();
        return new(
            [.. rows.Select(row => $"{row.Subject}")],
            [.. rows.Select(row => (double)row.Time)],
            [.. rows.Select(row => row.Letter - '0')],
            x is null ? [] : [new("x", [.. rows.Select(row => x(row.Subject, row.Time))])]
        );
    }

    public static PooledData Take(this PooledData data, IEnumerable<int> positions)
    {
        int[] rows = [.. positions];
        return new(
            [.. rows.Select(row => data.Ids[row])],
            [.. rows.Select(row => data.Times[row])],
            [.. rows.Select(row => data.States[row])],
            [.. data.Covariates.Select(column => column with { Values = [.. rows.Select(row => column.Values[row])] })]
        );
    }

    public static PooledData Where(this PooledData data, Func<int, bool> subject) =>
        data.Take(Enumerable.Range(0, data.Ids.Count).Where(row => subject(data.Subject(row))));

    public static int Subject(this PooledData data, int row) =>
        int.Parse(data.Ids[row], System.Globalization.CultureInfo.InvariantCulture);

    public static T[] BySubject<T>(this PooledData data, Func<int, T> value) =>
        [.. data.Ids.Select((_, row) => value(data.Subject(row)))];

    public static void Close(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance) =>
        Assert.Equal(expected, actual, (a, b) => Math.Abs(a - b) <= tolerance * (1 + Math.Abs(a)));
}
