using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// Adds a model's markers to a table of subjects, as copies of the alleles that the model counts. A missing call takes
/// the fit's mean, as it did in the fit.
/// </summary>
/// <param name="models">Those that will predict.</param>
/// <param name="open">Opens the markers, given the table's ids.</param>
internal sealed class GenotypeColumns(IReadOnlyList<FitResult> models, Func<IReadOnlyList<string>, MarkerSet> open)
{
    // A marker whose strand cannot be told is refused if its frequency is this far from the fit's, and nearer to that
    // of the other strand. Among fewer subjects than these, chance could put it there.
    private const double FarFrequency = 0.2;
    private const int LeastForFrequency = 50;

    private readonly ModelMarker[] all = ModelMarker.Of(models);
    private MarkerSet? markers;

    public Table AddTo(Table table, SubjectIds ids, CancellationToken ct)
    {
        int[] rows = [.. Enumerable.Range(0, table.RowCount)];
        string[] names = Array.ConvertAll(rows, ids.Text);
        markers ??= open(names);
        int[] positions = new SubjectMatch(names, markers, ids.Families(rows), mayRepeat: true).Positions;

        // A column of the table has the last word, which lets a user settle any marker that is refused.
        ILookup<bool, ModelMarker> isInTable = all.ToLookup(marker => table.Names.Exact(marker.Name).Length > 0);
        List<Reading> readings = Read([.. isInTable[false]], markers, ct);
        RefuseFaults(readings, table);
        readings.RemoveAll(reading => reading.Fault is not null);

        var words = new WordPool();
        IEnumerable<Column> added = readings.Select(reading => new Column(
            reading.Marker.Name,
            Filled(reading, positions),
            spellings: null,
            hasWords: false,
            words
        ));
        string?[] warnings =
        [
            Naming(isInTable[true], $"taken from the columns of {table.Name}, and not from the marker files"),
            .. Assumptions(readings),
            Unmatched(names, positions, markers),
            Imputed(readings, positions),
        ];
        return table.With([.. table.Columns, .. added], warnings.OfType<string>());
    }

    private static List<Reading> Read(ModelMarker[] wanted, MarkerSet markers, CancellationToken ct)
    {
        var finder = new MarkerFinder([.. wanted.Select(marker => marker.Fitted.Marker)], markers);
        List<Reading> readings = [.. wanted.Select(marker => new Reading(marker, finder.Find(marker.Fitted.Marker)))];
        ILookup<int?, Reading> byNumber = readings.ToLookup(reading => reading.Match?.Number);
        int[] everyone = [.. Enumerable.Range(0, markers.Subjects.Count)];
        for (int number = 0; number < finder.Candidates.Blocks; number++)
        {
            ct.ThrowIfCancellationRequested();
            MarkerBlock block = finder.Candidates.ReadBlock(number);
            for (int j = 0; j < block.Count; j++)
            {
                foreach (Reading reading in byNumber[finder.Candidates.FirstIn(number) + j])
                    reading.Take(block.Values(j, everyone));
            }
        }

        bool strandsDiffer = readings.Exists(reading => reading.Match?.IsOnOtherStrand == true);
        foreach (Reading reading in readings.Where(reading => reading.Match?.IsStrandAmbiguous == true))
            reading.Fault = StrandFault(reading, strandsDiffer);
        return readings;
    }

    /// <summary>Why a marker whose alleles fit either strand cannot be taken as written; null if it can.</summary>
    private static string? StrandFault(Reading reading, bool strandsDiffer)
    {
        string alleles = $"has {AlleleMatch.Spell(reading.Match!.Found)}, which fits either strand";
        if (strandsDiffer)
            return $"{alleles}, and other markers are on the strand opposite the model's";
        double[] called = Array.FindAll(reading.Values, double.IsFinite);
        if (called.Length < LeastForFrequency)
            return null;
        double here = called.Average() / 2;
        double fitted = reading.Marker.Fitted.Mean / 2;
        bool looksFlipped = Math.Abs(here - fitted) > Math.Max(FarFrequency, Math.Abs(1 - here - fitted));
        return looksFlipped ? $"{alleles}, and a frequency of {here:F2} where the fit had {fitted:F2}" : null;
    }

    /// <summary>
    /// A marker that only intervals need is left out instead, and a prediction then says that it has none.
    /// </summary>
    private static void RefuseFaults(List<Reading> readings, Table table)
    {
        List<Reading> faulty = readings.FindAll(reading => reading.Fault is not null && reading.Marker.HasEffect);
        if (faulty.Count == 0)
            return;
        IEnumerable<string> faults = faulty.Select(reading => $"{Wording.Quote(reading.Marker.Name)} {reading.Fault}");
        throw new InputException(
            $"The marker files cannot supply {faulty.Count:N0} of the model's markers: {Wording.List(faults)}. "
                + $"Mend the files, or give {table.Name} a column of each one's copies of the model's effect allele."
        );
    }

    private static double[] Filled(Reading reading, int[] positions)
    {
        double Known(double value) => double.IsNaN(value) ? reading.Marker.Fitted.Mean : value;
        return Array.ConvertAll(positions, position => position < 0 ? double.NaN : Known(reading.Values[position]));
    }

    private static string?[] Assumptions(List<Reading> readings)
    {
        string? Of(Func<AlleleMatch, bool> holds, string fate) =>
            Naming(readings.Where(reading => holds(reading.Match!)).Select(reading => reading.Marker), fate);
        return
        [
            Of(match => !match.HasSameId, "found by position, under another id. Check that the assembly is the fit's"),
            Of(match => match.IsSwapped, "turned round, since the files count the other allele"),
            Of(match => match.IsOnOtherStrand, "read from the opposite strand"),
            Of(match => match.IsStrandAmbiguous, "taken to be on the fit's strand, which their alleles cannot show"),
        ];
    }

    private static string? Naming(IEnumerable<ModelMarker> some, string fate) =>
        some.Any()
            ? $"These markers were {fate}: {Wording.List(some.Select(each => Wording.Quote(each.Name)))}."
            : null;

    private static string? Unmatched(string[] names, int[] positions, MarkerSet markers)
    {
        string[] absent = [.. names.Where((_, row) => positions[row] < 0).Distinct()];
        return absent.Length == 0
            ? null
            : $"{Wording.Count(absent.Length, "subject")}, such as {Wording.Quote(absent[0])}, cannot be found in "
                + $"{markers.SubjectSource}. Their markers are missing.";
    }

    private static string? Imputed(List<Reading> readings, int[] positions)
    {
        int[] subjects = [.. positions.Where(position => position >= 0).Distinct()];
        var counts = readings
            .Select(reading => (reading.Marker.Name, Count: subjects.Count(at => double.IsNaN(reading.Values[at]))))
            .Where(each => each.Count > 0)
            .OrderByDescending(each => each.Count)
            .Select(each => $"{Wording.Quote(each.Name)}: {each.Count:N0}");
        return counts.Any() ? $"Missing calls took the fit's mean ({Wording.List(counts)})." : null;
    }

    /// <summary>What the files hold of one of the model's markers.</summary>
    private sealed class Reading(ModelMarker marker, (AlleleMatch? Match, string? Fault) search)
    {
        public ModelMarker Marker => marker;

        public AlleleMatch? Match { get; } = search.Match;

        public string? Fault { get; set; } = search.Fault;

        /// <summary>For each subject of the files, the copies of the model's effect allele.</summary>
        public double[] Values { get; private set; } = [];

        public void Take(double[] values) =>
            Values = Match!.IsSwapped ? Array.ConvertAll(values, copies => 2 - copies) : values;
    }
}
