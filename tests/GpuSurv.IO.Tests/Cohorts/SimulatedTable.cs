using MathNet.Numerics.Distributions;

namespace GpuSurv.IO.Tests;

/// <summary>A random cohort with awkward covariates, which can be written out in any layout.</summary>
internal sealed class SimulatedTable
{
    public const string Covariates = "exposed,stage,lesions,change,age,z,dose,side";

    private static readonly string[] Sides = ["left", "right", "none"];

    /// <summary>Draws a cohort.</summary>
    /// <param name="seed">Fixes it.</param>
    /// <param name="size">Its subjects.</param>
    /// <param name="rate">The hazard of the unexposed.</param>
    /// <param name="ratio">The hazard ratio of the exposed.</param>
    /// <param name="scheduled">Whether visits are yearly, and not at random times.</param>
    /// <param name="exactShare">The share of events whose time is known.</param>
    public SimulatedTable(
        int seed,
        int size,
        double rate = 0.2,
        double ratio = 2,
        bool scheduled = false,
        double exactShare = 0.2
    )
    {
        var random = new Random(seed);
        int visits = random.Next(2, 8);
        double exposure = 0.1 + 0.4 * random.NextDouble(),
            meanChange = random.Next(-5, 20);
        Subjects =
        [
            .. Enumerable
                .Range(1, size)
                .Select(id =>
                {
                    int exposed = random.NextDouble() < exposure ? 1 : 0,
                        stage = random.Next(4);
                    double hazard = rate * Math.Pow(ratio, exposed) * Math.Exp(0.5 * (stage - 1.5)),
                        time = 0;
                    double[] times =
                    [
                        .. Enumerable
                            .Range(0, visits)
                            .Select(_ => time = Math.Round(time + (scheduled ? 1 : 0.5 + random.NextDouble()), 3)),
                    ];
                    double[] values =
                    [
                        exposed,
                        stage,
                        Math.Floor(LogNormal.Sample(random, 1, 1.2)),
                        Math.Round(Normal.Sample(random, meanChange, 6)),
                        Math.Min(99, Math.Round(Normal.Sample(random, 70, 12))),
                        Math.Round(Normal.Sample(random, 0, 3), 1),
                        random.Next(3) - 1,
                    ];
                    int[] counts =
                    [
                        .. times.Select((t, k) => Poisson.Sample(random, hazard * (t - (k == 0 ? 0 : times[k - 1])))),
                    ];
                    double onset = Math.Round(Exponential.Sample(random, hazard), 3) + 0.001;
                    return new Subject(
                        id,
                        onset,
                        times,
                        counts,
                        random.NextDouble() < exactShare,
                        $"{string.Join(',', values)},{Sides[random.Next(3)]}"
                    );
                }),
        ];
    }

    public Subject[] Subjects { get; }

    /// <summary>A table with the columns of a header and then the covariates.</summary>
    public string Write(string header, Func<Subject, IEnumerable<string>> rows) =>
        $"{header},{Covariates}\n"
        + string.Join('\n', Subjects.SelectMany(subject => rows(subject).Select(row => $"{row},{subject.Values}")));

    public string Write(string header, Func<Subject, string> row) =>
        Write(header, subject => (IEnumerable<string>)[row(subject)]);

    public string Intervals() => Write("left,right", s => $"{s.Left},{s.Right}");

    public string Visits(Func<Subject, int, int> state, string header = "id,time,state") =>
        Write(header, s => s.Times.Select((time, k) => $"{s.Id},{time},{state(s, k)}"));

    public sealed record Subject(int Id, double Onset, double[] Times, int[] Counts, bool Watched, string Values)
    {
        public int Event => Onset <= Times[^1] ? 1 : 0;

        public bool IsExact => Watched && Event == 1;

        public double Exit => Math.Min(Onset, Times[^1]);

        public double Left => IsExact ? Onset : Times.LastOrDefault(time => time < Onset);

        public double Right => IsExact ? Onset : Times.FirstOrDefault(time => time >= Onset, double.PositiveInfinity);

        public int Status =>
            Event == 0 ? 0
            : IsExact ? 1
            : Left == 0 ? 2
            : 3;

        public int State(int visit) => Times[visit] >= Onset ? 1 : 0;

        /// <summary>Follow-up, split at the visits, as start,stop,event.</summary>
        public IEnumerable<string> Episodes =>
            Times
                .Prepend(0)
                .Zip(Times)
                .Where(span => span.First < Exit)
                .Select(span => $"{span.First},{Math.Min(span.Second, Exit)},{(span.Second >= Onset ? 1 : 0)}");
    }
}
