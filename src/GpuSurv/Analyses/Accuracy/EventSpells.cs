namespace GpuSurv;

/// <summary>
/// Time at risk of a visit, split at an event whose time is not seen. The window that may hold the event is cut into
/// cells, and each cell is a spell before the event and a spell after it, in shares that an E-step takes from the event
/// model and the visit model.
/// </summary>
internal sealed class EventSpells
{
    public const string CoefficientName = "(after the event)";

    private const int Cells = 8;
    private const int SpellsEach = 2 + 2 * Cells;

    // By subject: the event model's chance of each cell, then of no event in the window.
    private readonly double[] priors;

    public EventSpells(ValidationSample sample, Forecast forecast)
    {
        Spells = new Spell[sample.Count * SpellsEach];
        priors = new double[sample.Count * (Cells + 1)];
        CountsAfter = [.. sample.Visits.Select((visits, i) => visits.Count(time => time >= sample.Right[i]))];
        foreach (ForecastPart part in forecast.Parts)
        {
            foreach (var (i, score) in part.Subjects.Zip(part.Scores))
            {
                double from = sample.Left[i];
                double to = Math.Min(sample.Right[i], sample.Ends[i]);
                double start = part.Hazard(from, score);
                double free = 1;
                Span<double> prior = priors.AsSpan(i * (Cells + 1), Cells + 1);
                double Edge(int cell) => cell == Cells ? to : Math.Min(to, from + (to - from) * cell / Cells);
                Spells[i * SpellsEach] = new(i, 0, from);
                Spells[i * SpellsEach + 1] = new(i, to, sample.Ends[i], true);
                for (int cell = 0; cell < Cells; cell++)
                {
                    Spell spell = Spells[Place(i, cell)] = new(i, Edge(cell), Edge(cell + 1));
                    Spells[Place(i, cell) + 1] = spell with { IsAfterEvent = true };
                    double next = Math.Exp(start - part.Hazard(spell.To, score));
                    prior[cell] = free - next;
                    free = next;
                }

                if (double.IsInfinity(sample.Right[i]))
                    prior[Cells] = free;
                else if (free == 1)
                    prior[..Cells].Fill(1);
            }
        }
    }

    public Spell[] Spells { get; }

    /// <summary>Each subject's number of visits after the event, the one that found it included.</summary>
    public int[] CountsAfter { get; }

    /// <summary>
    /// Each spell's share. The window holds no visit, so an event at t has the posterior f(t)·exp{(ratio − 1)·A(t)},
    /// with A the subject's cumulative intensity before the event. With no visit model yet, the ratio is 1.
    /// </summary>
    public double[] Shares(Intensity? visits)
    {
        double[] shares = new double[Spells.Length];
        double[] posterior = new double[Cells + 1];
        for (int i = 0; i < CountsAfter.Length; i++)
        {
            double slope = visits is null ? 0 : (visits.AfterEvent - 1) * visits.Risks[i];
            double before = visits?.Cumulative(Spells[Place(i, 0)].From) ?? 0;
            for (int cell = 0; cell <= Cells; cell++)
            {
                double after = cell == Cells ? before : visits?.Cumulative(Spells[Place(i, cell)].To) ?? 0;
                posterior[cell] = Math.Log(Math.Max(0, priors[i * (Cells + 1) + cell])) + slope * (before + after) / 2;
                before = after;
            }

            double largest = posterior.Max();
            double total = 0;
            double earlier = 0;
            for (int cell = 0; cell <= Cells; cell++)
                total += posterior[cell] = Math.Exp(posterior[cell] - largest);
            shares[i * SpellsEach] = shares[i * SpellsEach + 1] = 1;
            for (int cell = 0; cell < Cells; earlier += posterior[cell++])
            {
                double share = (earlier + posterior[cell] / 2) / total;
                shares[Place(i, cell)] = 1 - share;
                shares[Place(i, cell) + 1] = share;
            }
        }

        return shares;
    }

    private static int Place(int subject, int cell) => subject * SpellsEach + 2 + 2 * cell;
}
