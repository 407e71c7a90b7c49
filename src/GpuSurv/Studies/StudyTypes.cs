namespace GpuSurv;

/// <summary>A way to make data with a known truth, and to judge analyses of them.</summary>
/// <param name="Name">What <see cref="Simulation.Draw"/> and <see cref="Simulation.Study"/> call it.</param>
/// <param name="Summary">One sentence, with its source.</param>
/// <param name="DataOptions">The options that shape the data.</param>
/// <param name="AnalysisOptions">The options that only a study takes.</param>
public sealed record DesignDescription(
    string Name,
    string Summary,
    IReadOnlyList<DesignOption> DataOptions,
    IReadOnlyList<DesignOption> AnalysisOptions
);

/// <summary>An option of a design. Values are text, as on the command line; lists take commas.</summary>
/// <param name="Name">Its name, such as "subjects".</param>
/// <param name="Default">Its value unless one is given.</param>
/// <param name="Help">What it sets.</param>
public sealed record DesignOption(string Name, string Default, string Help);

/// <summary>Options of a simulation study.</summary>
public sealed record StudyOptions : RunOptions
{
    /// <summary>How many data sets to draw and analyse.</summary>
    public int DataSets { get; init; } = 100;

    /// <summary>Values of the design's options, by name.</summary>
    public IReadOnlyDictionary<string, string> Settings { get; init; } = new Dictionary<string, string>();
}

/// <summary>One simulated data set.</summary>
/// <param name="Tables">Its tables, the main one first.</param>
/// <param name="Settings">The value of every option that shaped it.</param>
/// <param name="Cohort">The same data ready to fit, for a design whose data are a cohort.</param>
public sealed record SimulatedData(
    IReadOnlyList<SimulatedTable> Tables,
    IReadOnlyDictionary<string, string> Settings,
    Cohort? Cohort
);

/// <summary>A table of simulated data, laid out as the commands read it.</summary>
/// <param name="Name">"data" for the main table; otherwise its role, such as "history".</param>
/// <param name="Columns">Its columns, of equal length. NaN is a missing value.</param>
public sealed record SimulatedTable(string Name, IReadOnlyList<Covariate> Columns)
{
    /// <summary>An intervals table: id, left, right, any truncation times, and the covariates.</summary>
    internal static SimulatedTable Of(Cohort cohort)
    {
        List<Covariate> columns =
        [
            new("id", [.. Enumerable.Range(1, cohort.Count).Select(id => (double)id)]),
            new("left", cohort.Left),
            new("right", cohort.Right),
        ];
        if (cohort.TruncateLeft is { } entry)
            columns.Add(new("entry", entry));
        if (cohort.TruncateRight is { } cutoff)
            columns.Add(new("cutoff", cutoff));
        return new("data", [.. columns, .. cohort.Covariates]);
    }

    internal static SimulatedTable FromRows(string name, IReadOnlyList<string> header, IReadOnlyList<double[]> rows) =>
        new(name, [.. header.Select((column, j) => new Covariate(column, rows.Select(row => row[j]).ToArray()))]);
}

/// <summary>The summary of a simulation study.</summary>
/// <param name="Design">The design's name.</param>
/// <param name="Settings">The value of every option.</param>
/// <param name="DataSets">How many data sets were drawn.</param>
/// <param name="Tables">The figures.</param>
public sealed record StudyResult(
    string Design,
    IReadOnlyDictionary<string, string> Settings,
    int DataSets,
    IReadOnlyList<StudyTable> Tables
)
{
    /// <summary>The back end that ran.</summary>
    public required string Backend { get; init; }

    /// <summary>The seed behind the data, folds and replicates.</summary>
    public required long Seed { get; init; }

    /// <summary>What a reader of the results should know, such as analyses that failed.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The device and the precision.</summary>
    public Placement? Placement { get; init; }
}

/// <summary>A table of a study's figures.</summary>
/// <param name="Title">What it shows.</param>
/// <param name="Labels">The headings of the columns that name a row, such as "Method".</param>
/// <param name="Measures">The headings of the columns of figures, such as "Bias".</param>
/// <param name="Rows">Its rows.</param>
public sealed record StudyTable(
    string Title,
    IReadOnlyList<string> Labels,
    IReadOnlyList<string> Measures,
    IReadOnlyList<StudyRow> Rows
);

/// <summary>A row of a study's table.</summary>
/// <param name="Labels">One for each of <see cref="StudyTable.Labels"/>.</param>
/// <param name="Figures">One for each of <see cref="StudyTable.Measures"/>.</param>
public sealed record StudyRow(IReadOnlyList<string> Labels, IReadOnlyList<Figure> Figures);
