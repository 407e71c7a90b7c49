namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// Time at risk of a visit, split at an event whose time is not seen. The window that may hold the event is cut into
/// cells, and each cell is a spell before the event and a spell after it, in shares that an E-step takes from the event
/// model and the visit model.
/// </summary>
internal sealed class EventSpells
{
    public const string CoefficientName = "(after the event)";

    // A window is one gap between visits, so an eighth of it holds a small part of an expected visit.
    private const int Cells = 8;

    // A subject's spells: before the window, after it, and then each cell's pair.
    private const int SpellsOutside = 2;
    private const int SpellsEach = SpellsOutside + 2 * Cells;

    // By subject: the event model's chance of each cell, then of no event in the window.
    private readonly double[] priors;

    public EventSpells(ValidationSample sample, Forecast forecast)
    {
        Spells = new Spell[sample.Count * SpellsEach];
        priors = new double[sample.Count * (Cells + 1)];
        CountsAfter =
        [
            .. sample.Visits.Select((visits, subject) => visits.Count(time => time >= sample.Right[subject])),
        ];
        foreach (ForecastPart part in forecast.Parts)
        {
            foreach ((int subject, double score) in part.Subjects.Zip(part.Scores))
            {
                LayOutSpells(sample, subject);
                SetPrior(part, subject, score, hadEvent: double.IsFinite(sample.Right[subject]));
            }
        }
    }

    public Spell[] Spells { get; }

    /// <summary>Each subject's number of visits after the event, the one that found it included.</summary>
    public int[] CountsAfter { get; }

    /// <summary>Each spell's share. With no visit model yet, the event model alone gives it.</summary>
    public double[] Shares(Intensity? visits)
    {
        double[] shares = new double[Spells.Length];
        double[] posterior = new double[Cells + 1];
        for (int subject = 0; subject < CountsAfter.Length; subject++)
        {
            double total = FindPosterior(subject, visits, posterior);
            shares.AsSpan(subject * SpellsEach, SpellsOutside).Fill(1);
            double earlier = 0;
            for (int cell = 0; cell < Cells; cell++)
            {
                // An event within the cell leaves half of it on each side.
                double afterEvent = (earlier + posterior[cell] / 2) / total;
                shares[Place(subject, cell)] = 1 - afterEvent;
                shares[Place(subject, cell) + 1] = afterEvent;
                earlier += posterior[cell];
            }
        }

        return shares;
    }

    /// <summary>Of a cell's spell before the event. The one after it follows.</summary>
    private static int Place(int subject, int cell) => subject * SpellsEach + SpellsOutside + 2 * cell;

    private Span<double> PriorOf(int subject) => priors.AsSpan(subject * (Cells + 1), Cells + 1);

    private void LayOutSpells(ValidationSample sample, int subject)
    {
        double from = sample.Left[subject];
        double to = Math.Min(sample.Right[subject], sample.Ends[subject]);
        double Edge(int cell) => cell == Cells ? to : Math.Min(to, from + (to - from) * cell / Cells);
        Spells[subject * SpellsEach] = new(subject, 0, from);
        Spells[subject * SpellsEach + 1] = new(subject, to, sample.Ends[subject], IsAfterEvent: true);
        for (int cell = 0; cell < Cells; cell++)
        {
            var spell = new Spell(subject, Edge(cell), Edge(cell + 1));
            Spells[Place(subject, cell)] = spell;
            Spells[Place(subject, cell) + 1] = spell with { IsAfterEvent = true };
        }
    }

    private void SetPrior(ForecastPart part, int subject, double score, bool hadEvent)
    {
        Span<double> prior = PriorOf(subject);
        double hazardAtStart = part.Hazard(Spells[Place(subject, 0)].From, score);
        double free = 1;
        for (int cell = 0; cell < Cells; cell++)
        {
            double freeAtEnd = Math.Exp(hazardAtStart - part.Hazard(Spells[Place(subject, cell)].To, score));
            prior[cell] = free - freeAtEnd;
            free = freeAtEnd;
        }

        // An event in a window that the model gives no chance is taken as uniform on it.
        if (!hadEvent)
            prior[Cells] = free;
        else if (free == 1)
            prior[..Cells].Fill(1);
    }

    /// <summary>
    /// The window holds no visit, so an event at t has the posterior f(t)·exp{(ratio − 1)·A(t)}, with A the subject's
    /// cumulative intensity before the event. Writes it up to a factor, and returns its sum.
    /// </summary>
    private double FindPosterior(int subject, Intensity? visits, double[] posterior)
    {
        Span<double> prior = PriorOf(subject);
        double slope = visits is null ? 0 : (visits.AfterEvent - 1) * visits.Risks[subject];
        double atStart = visits?.Cumulative(Spells[Place(subject, 0)].From) ?? 0;
        for (int cell = 0; cell <= Cells; cell++)
        {
            double atEnd = cell == Cells ? atStart : visits?.Cumulative(Spells[Place(subject, cell)].To) ?? 0;
            posterior[cell] = Math.Log(Math.Max(0, prior[cell])) + slope * (atStart + atEnd) / 2;
            atStart = atEnd;
        }

        double largest = posterior.Max();
        double total = 0;
        for (int cell = 0; cell <= Cells; cell++)
        {
            posterior[cell] = Math.Exp(posterior[cell] - largest);
            total += posterior[cell];
        }

        return total;
    }
}
