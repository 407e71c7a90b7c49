using System.Globalization;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>The break-points of the second phase's rate.</summary>
internal static class RateCutChoice
{
    // The E-step's work and memory grow with the square of the pieces.
    private const int MostPieces = 50;

    // Times closer than this share differ only by rounding, and no cut may part them.
    private const double SameTime = 1e-9;

    /// <summary>The user's cuts, checked against the data, or else equal shares of the events.</summary>
    public static double[] For(
        CountHistory[] histories,
        double[] weights,
        IReadOnlyList<double>? given,
        int pieces,
        Job job
    )
    {
        int wanted = given is null ? pieces : given.Count + 1;
        if (wanted is < 1 or > MostPieces)
            throw new InputException($"The number of pieces of the rate must be from 1 to {MostPieces}, not {wanted}.");
        if (given is not null)
        {
            Check(given, histories);
            return [.. given];
        }

        double[] cuts = EqualShares(histories, weights, pieces);
        if (cuts.Length + 1 < pieces)
            job.Warn($"The counts support only {cuts.Length + 1} of the rate's {pieces} pieces.");
        return cuts;
    }

    /// <summary>Quantiles of the events' times since the onset. They are rounded, to be quoted.</summary>
    public static double[] EqualShares(CountHistory[] histories, double[] weights, int pieces)
    {
        (double[] times, double[] masses) = EventTimes(histories, weights);
        double total = masses.Sum();
        double sum = 0;
        int share = 1;
        List<double> cuts = [];
        for (int place = 0; place + 1 < times.Length && share < pieces; place++)
        {
            sum += masses[place];
            bool isTied = times[place + 1] - times[place] < SameTime * times[place];
            if (isTied || sum * pieces < total * share)
                continue;
            cuts.Add(Rounded((times[place] + times[place + 1]) / 2));

            // One heavy time may fill several shares.
            share = Math.Max(share, (int)(sum * pieces / total)) + 1;
        }

        return [.. cuts.Where(cut => cut > 0).Distinct()];
    }

    private static void Check(IReadOnlyList<double> cuts, CountHistory[] histories)
    {
        double longest = histories.Where(history => history.HasOnset).Max(history => history.FollowUp + history.Gap);
        double previous = 0;
        foreach (double cut in cuts)
        {
            if (!(cut > previous) || double.IsInfinity(cut))
                throw new InputException($"The rate's cuts must be positive, finite and increasing; {cut} is not.");
            if (cut >= longest)
            {
                throw new InputException(
                    $"Nobody is followed for more than {longest:G6} after the onset, so the rate after the cut at "
                        + $"{cut} cannot be estimated. Use smaller cuts."
                );
            }

            previous = cut;
        }
    }

    /// <summary>In order, with the onset and each event in the middle of their gaps; and the events at each.</summary>
    private static (double[] Times, double[] Masses) EventTimes(CountHistory[] histories, double[] weights)
    {
        List<double> middles = [];
        List<double> events = [];
        foreach ((CountHistory history, double weight) in histories.Zip(weights))
        {
            double lead = history.Gap / 2;
            foreach (CountWindow window in history.Windows)
            {
                middles.Add((Math.Max(0, lead + window.From) + lead + window.To) / 2);
                events.Add(weight * window.Events);
            }
        }

        double[] times = [.. middles];
        double[] masses = [.. events];
        Array.Sort(times, masses);
        return (times, masses);
    }

    private static double Rounded(double time) =>
        double.Parse(time.ToString("G4", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
}
