using GpuSurv.Engine.Markers;
using MathNet.Numerics.Distributions;

namespace GpuSurv;

/// <summary>
/// Awkward outcomes and markers of the same subjects, who come from three ancestries. The covariates are two noisy
/// components of ancestry, sex, a skewed measurement and a rare exposure.
/// </summary>
internal sealed class OutcomesStudy
{
    private const int MarkerKinds = 10;

    private readonly int subjects;
    private readonly Random random;
    private readonly int[] ancestry;
    private readonly Covariate[] covariates;
    private readonly ushort[][] cells;
    private readonly bool isImputed;

    public OutcomesStudy(int subjects, int markers, bool isImputed, int seed = 1)
    {
        this.subjects = subjects;
        this.isImputed = isImputed;
        random = new(seed);
        ancestry = BySubject(_ => Math.Max(0, random.Next(6) - 3));
        covariates =
        [
            new("pc1", BySubject(i => ancestry[i] + Normal.Sample(random, 0, 0.2))),
            new("pc2", BySubject(i => ancestry[i] % 2 + Normal.Sample(random, 0, 1))),
            new("sex", BySubject(i => (double)(i % 2))),
            new("skewed", BySubject(_ => LogNormal.Sample(random, 0, 0.8))),
            new("exposed", BySubject(_ => random.NextDouble() < 0.01 ? 1.0 : 0)),
        ];
        cells = [.. Enumerable.Range(0, markers).Select(Marker)];
        Markers = new Cells(this);
    }

    /// <summary>The first raises every risk.</summary>
    public MarkerSet Markers { get; }

    /// <summary>Each call draws new event times.</summary>
    public Dictionary<string, Cohort> Outcomes() =>
        new()
        {
            ["common"] = Outcome(rate: 0.08, _ => true),
            ["few events"] = Outcome(rate: 0.002, _ => true),
            ["one sex"] = Outcome(rate: 0.05, i => i % 2 == 0),
            ["small"] = Outcome(rate: 0.1, i => i % 16 < 2),
            ["one ancestry"] = Outcome(rate: 0.05, i => ancestry[i] == 2),
            ["skewed risk"] = Outcome(rate: 0.01, _ => true, ofSkewed: 0.6),
            ["late entry"] = Outcome(rate: 0.05, _ => true, latestEntry: 4),
            ["weights"] = Outcome(rate: 0.05, _ => true) with { Weights = BySubject(_ => 3 * random.NextDouble()) },
            ["strata"] = Outcome(rate: 0.05, _ => true) with { Strata = BySubject(i => $"{ancestry[i]}") },
        };

    private T[] BySubject<T>(Func<int, T> value) => [.. Enumerable.Range(0, subjects).Select(value)];

    private double Value(int covariate, int subject) => covariates[covariate].Values[subject];

    /// <summary>
    /// The subjects are listed backwards, and a covariate that is constant among their events is left out.
    /// </summary>
    private Cohort Outcome(double rate, Func<int, bool> has, double ofSkewed = 0.1, double latestEntry = 0)
    {
        int[] rows = [.. Enumerable.Range(0, subjects).Where(has).Reverse()];
        double[] entry = Array.ConvertAll(rows, _ => latestEntry * random.NextDouble());
        double[] left = new double[rows.Length];
        double[] right = new double[rows.Length];
        foreach ((int row, int i) in rows.Index())
        {
            double causal = cells[0][i] / (double)DosageBlock.UsualSteps;
            double risk = 0.4 * Value(0, i) + 0.3 * Value(2, i) + ofSkewed * Math.Min(8, Value(3, i)) + Value(4, i);
            double time = entry[row] + Exponential.Sample(random, rate * Math.Exp(risk + 0.3 * causal - 1));
            double[] visits =
            [
                .. Enumerable
                    .Range(0, 4)
                    .Select(v => Math.Round(entry[row] + v + 1.5 * random.NextDouble() / 2 + 0.5, 1)),
            ];
            left[row] = visits.LastOrDefault(visit => visit < time, entry[row]);
            right[row] = visits.FirstOrDefault(visit => visit >= time, double.PositiveInfinity);
        }

        IEnumerable<Covariate> own = covariates.Select(x => new Covariate(
            x.Name,
            Array.ConvertAll(rows, i => x.Values[i])
        ));
        bool VariesAmongEvents(Covariate x) =>
            x.Values.Where((_, row) => right[row] < double.MaxValue).Distinct().Count() > 1;
        return new(left, right, [.. own.Where(x => VariesAmongEvents(x))])
        {
            Ids = Array.ConvertAll(rows, i => $"s{i}"),
            TruncateLeft = latestEntry > 0 ? entry : null,
        };
    }

    private ushort[] Marker(int number)
    {
        double common = 0.05 + 0.45 * random.NextDouble();
        double rare = 0.03 * Math.Pow(0.01, random.NextDouble());
        double[] drifted = [.. Enumerable.Range(0, 3).Select(_ => Beta.Sample(random, 8 * common, 8 * (1 - common)))];
        Func<int, double> frequency = (number % MarkerKinds) switch
        {
            1 => _ => rare,
            2 => _ => 1 - rare,
            3 => i => drifted[ancestry[i]],
            4 => i => ancestry[i] == 1 ? common : 0,
            5 => i => Value(4, i) > 0 ? 0.9 : rare,
            6 => i => i % 2 == 0 ? rare : 1 - common,
            _ => _ => common,
        };
        Func<int, double> missing = (number % MarkerKinds) switch
        {
            3 or 7 => _ => 0.03,
            8 => i => Value(3, i) > 3 ? 0.9 : 0.02,
            9 => i => ancestry[i] == 2 ? 0.25 * common : 0,
            _ => _ => 0,
        };
        return BySubject(i => random.NextDouble() < missing(i) ? DosageBlock.Missing : Cell(frequency(i)));
    }

    /// <summary>A dosage is drawn a random part of the way from the call to its mean.</summary>
    private ushort Cell(double frequency)
    {
        int copies = (random.NextDouble() < frequency ? 1 : 0) + (random.NextDouble() < frequency ? 1 : 0);
        double doubt = isImputed ? 0.4 * random.NextDouble() : 0;
        return (ushort)Math.Round(DosageBlock.UsualSteps * (copies + doubt * (2 * frequency - copies)));
    }

    private sealed class Cells(OutcomesStudy study) : MarkerSet
    {
        public override IReadOnlyList<string> Subjects { get; } = study.BySubject(i => $"s{i}");

        public override int Count => study.cells.Length;

        public override IEnumerable<Marker> Markers => Enumerable.Range(0, Count).Select(j => new Marker($"rs{j}"));

        public override bool IsGenotypes => true;

        internal override bool IsPacked => !study.isImputed;

        internal override long BytesPerMarker => DosageBlock.BytesFor(Subjects.Count);

        internal override int BlockSize => 300;

        internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
        {
            var block = new DosageBlock(Subjects.Count, count, spent);
            for (int marker = 0; marker < count; marker++)
                study.cells[first + marker].CopyTo(block.Row(marker));
            return block.Compact();
        }
    }
}

/// <summary>How an outcome's screen among many differs from its screen alone.</summary>
/// <param name="Largest">The largest relative difference of z, an estimate or a standard error.</param>
/// <param name="LargestOfCounts">
/// The largest difference of a count, a frequency or a quality, over 1 or its size.
/// </param>
/// <param name="Tail">The markers with p below 0.001 in either.</param>
/// <param name="Unlike">Those of them that differ in any bit, and any others that differ in their note or test.</param>
internal sealed record OutcomeAgreement(double Largest, double LargestOfCounts, int Tail, int Unlike)
{
    public static OutcomeAgreement Of(ScreenResult alone, ScreenResult among)
    {
        (MarkerResult Alone, MarkerResult Among)[] pairs = [.. alone.Markers.Zip(among.Markers)];
        bool IsTail((MarkerResult Alone, MarkerResult Among) pair) =>
            pair.Alone.NegLog10P > 3 || pair.Among.NegLog10P > 3;
        bool IsUnlike((MarkerResult Alone, MarkerResult Among) pair) =>
            !Labels(pair.Alone).Equals(Labels(pair.Among))
            || (IsTail(pair) && !Results(pair.Alone).SequenceEqual(Results(pair.Among)));
        return new(
            pairs.Max(pair => Difference(Results(pair.Alone), Results(pair.Among), least: double.Epsilon)),
            pairs.Max(pair => Difference(Counts(pair.Alone), Counts(pair.Among), least: 1)),
            pairs.Count(IsTail),
            pairs.Count(IsUnlike) + Math.Abs(alone.Count - pairs.Length)
        );
    }

    private static (MarkerNote, PValueSource, bool, bool) Labels(MarkerResult row) =>
        (row.Note, row.Source, row.Refitted, row.Penalized);

    private static double[] Results(MarkerResult row)
    {
        double p = double.Exp10(-row.NegLog10P);
        double z = p > 0 ? -Normal.InvCDF(0, 1, p / 2) : row.NegLog10P;
        return [z, row.Estimates[0], row.StandardErrors[0]];
    }

    private static double[] Counts(MarkerResult row) => [row.Subjects, row.Mean, row.CarrierEvents, row.Info];

    /// <summary>Infinite where only one is a number.</summary>
    private static double Difference(double[] exact, double[] found, double least)
    {
        double Of(double a, double b) => a.Equals(b) ? 0 : Math.Abs(a - b) / Math.Max(least, Math.Abs(a));
        return exact.Zip(found, Of).Max(share => double.IsNaN(share) ? double.PositiveInfinity : share);
    }
}
