using System.Globalization;
using GpuSurv.Data.Results;

namespace GpuSurv.Bench;

internal sealed class RareMarkerCalibration : ScreenWorkload
{
    private const int Cohorts = 8;

    private static readonly RareMarkerStudy[] Studies =
    [
        new("piecewise", 0.05, 6),
        new("piecewise", 0.05, 1),
        new("piecewise", 0.18, 6),
        new("piecewise", 0.6, 6),
        new("piecewise", 0.6, 1),
        new("piecewise", 0.9, 2),
        new("piecewise", 0.1, 3) { LateEntry = true },
        new("weibull", 0.05, 0),
        new("weibull", 0.95, 0),
        new("weibull", 0.5, 0) { RightTruncated = true },
        new("piecewise", 0.8, 6) { RightTruncated = true },
        new("cox", 0.05, 6),
        new("cox", 0.6, 2),
        new("po", 0.1, 3) { LateEntry = true },
        new("po", 0.6, 3),
        new("pooled", 0.05, 6),
        new("pooled", 0.6, 2),
        new("piecewise", 0.05, 6) { Carriers = 10 },
        new("piecewise", 0.05, 6) { Carriers = 100 },
        new("piecewise", 0.6, 1) { Carriers = 200 },
    ];

    public override string Name => "screen-rare";

    public override string Summary =>
        "[MARKERS [ROW ...]]: rejection rates of a million null markers with 25 carriers, in each of many designs.";

    public override void Run(string scratch, string[] arguments)
    {
        long[] numbers = Array.ConvertAll(arguments, word => (long)double.Parse(word, CultureInfo.InvariantCulture));
        long markers = numbers is [var given, ..] ? given : 1_000_000;
        int[] digits = [.. Enumerable.Range(2, (int)Math.Log10(markers) - 3)];
        Console.WriteLine(
            $"Rejections over the nominal number at {string.Join(", ", digits.Select(d => $"1e-{d}"))}; "
                + "then the same for beta over its error."
        );
        foreach (
            long row in numbers.Length > 1 ? numbers[1..] : Enumerable.Range(1, Studies.Length).Select(row => (long)row)
        )
        {
            double[] own = new double[digits.Length];
            double[] wald = new double[digits.Length];
            double before = ProcessorSeconds();
            double tested = 0;
            foreach (
                (MarkerResult result, int count) in Enumerable
                    .Range(1, Cohorts)
                    .SelectMany(seed => Studies[row - 1].ScreenNulls(seed, markers / Cohorts))
            )
            {
                if (result.Source == PValueSource.None)
                    continue;
                tested += count;
                double claimed =
                    -LogTails.ChiSquare(Math.Pow(result.Estimates[0] / result.StandardErrors[0], 2), 1) / Math.Log(10);
                for (int k = 0; k < digits.Length; k++)
                {
                    own[k] += result.NegLog10P >= digits[k] ? count : 0;
                    wald[k] += claimed >= digits[k] ? count : 0;
                }
            }

            string Ratios(double[] rejected) =>
                string.Join(' ', rejected.Select((count, k) => $"{count / tested * double.Exp10(digits[k]):F2}"));
            Console.WriteLine(
                $"{row:00}. {Studies[row - 1]}".PadRight(61)
                    + $"{Ratios(own)}; "
                    + $"{Ratios(wald)} ({ProcessorSeconds() - before:F0} s of processor time)"
            );
        }
    }
}
