using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace GpuSurv.IO;

/// <summary>
/// A table as release 0.1.0 wrote it, and how the JSON file of the same run vouches for it. The strings are regular
/// expressions.
/// </summary>
/// <param name="JsonFile">The name of that file.</param>
/// <param name="Header">The header, with commas between its cells.</param>
internal sealed partial record ReleasedTable(string JsonFile, string Header)
{
    private const string Any = ".*";
    private const string None = "(?!)";

    /// <summary>Cells that a JSON file leaves out, or spells otherwise.</summary>
    private static readonly string[] Unstated = ["", "NA", "0", "Inf", "-Inf", "TRUE", "FALSE"];

    private static readonly ReleasedTable Markers = new(
        "screen.json",
        "(chromosome,base_pair_location,effect_allele,other_allele,)?beta,standard_error,(effect_allele_frequency,)?neg_log_10_p_value,"
            + @"variant_id,n,note,test,estimate,significant,neg_log_10_fdr(,beta\[\w+\],standard_error\[\w+\])*"
    )
    {
        Numbers = "(beta|standard_error|neg_log_10).*|n|effect_allele_frequency",
        Words = Any,
        Rows = json => StrictJson.AsNumber(json["markers"]),
    };

    /// <summary>Columns that the JSON file does not repeat, and that hold numbers.</summary>
    private string Numbers { get; init; } = None;

    /// <summary>Other columns that it does not repeat.</summary>
    private string Words { get; init; } = None;

    /// <summary>The number of rows, where the JSON file tells it.</summary>
    private Func<JsonObject, double?> Rows { get; init; } = _ => null;

    private Func<JsonObject, double?> Columns { get; init; } = _ => null;

    public static ReleasedTable? Named(string name) =>
        name switch
        {
            "coefficients.csv" => new("model.json", "name,estimate,se,lower,upper,p,selection_frequency,converged,note")
            {
                Rows = Each("/coefficients/#/name"),
            },
            "path.csv" => new(
                "model.json",
                "lambda,chosen,selected,log_likelihood,(cv,cv_se|prediction_error,prediction_error_se),aic,bic,sgcv(,beta_[^,]*|,\"beta_[^\"]*\"(\"[^\"]*\")*)*"
            )
            {
                Rows = Each("/path/#/lambda"),
            },
            "baseline.csv" => new("model.json", "type,time,lambda_at_means,survival_at_means")
            {
                Numbers = "survival_at_means",
                Rows = Each("/(baselineAtMeans|marginal/baselinesAtMeans/#)/times/#"),
            },
            "random-effects.csv" => new("model.json", "(id|cluster),effect,mean,sd")
            {
                Rows = Each("/randomEffects/effects/#/means/#"),
            },
            "score-tests.csv" => new("model.json", "name,chi_squared,df,p")
            {
                Rows = Each("/pooled/scoreTests/#/name"),
            },
            "phase-curves.csv" => new("model.json", "time,onset_probability,expected_count,isotonic_count")
            {
                Numbers = Any,
            },
            "curve.csv" => new("curve.json", "group,left,right,survival,lower,upper,converged")
            {
                Rows = Each("/curves/#/steps/#/left"),
            },
            "predictions.csv" => new(
                "predictions.json",
                @"id,(risk_score|type)(,(from|(risk_score|survival|quantile|count)_[\w.+-]+))+"
            )
            {
                Rows = Each("/subjects/#/id"),
            },
            "accuracy.csv" => new(
                "accuracy.json",
                @"model,landmark,estimator(,(prediction_error|brier|auc)(_se|_lower|_upper)?){12}"
            )
            {
                Words = "model",
                Rows = Each(".*/estimators/#/name"),
            },
            "roc.csv" => new("accuracy.json", "model,landmark,estimator,threshold,sensitivity,specificity")
            {
                Words = "model",
                Numbers = "threshold|sensitivity|specificity",
            },
            "study.csv" => new("study.json", "table,row,measure,value,monte_carlo_error")
            {
                Words = "row",
                Rows = Each("/tables/#/rows/#/values/#"),
            },
            "data.csv" or "history.csv" or "validation.csv" => new("simulate.json", @"[a-z]\w*(,[a-z]\w*)*")
            {
                Numbers = Any,
                Rows = json => Simulated(json, name, "rows"),
                Columns = json => Simulated(json, name, "columns"),
            },
            "markers.tsv" => Markers,
            _ => null,
        };

    /// <summary>
    /// Whether a file has this table's header and rows, and says nothing but what the JSON result does.
    /// </summary>
    public bool Agrees(string path, JsonObject result)
    {
        HashSet<string> stated = [.. Unstated];
        StrictJson.VisitLeaves(result, (_, leaf) =>
            stated.Add(SafeCsv.Cell(StrictJson.AsNumber(leaf) is { } number ? number : leaf?.ToString()))
        );
        return Size(path, stated) is var (rows, columns)
            && rows == (Rows(result) ?? rows)
            && columns == (Columns(result) ?? columns);
    }

    private static bool Matches(string text, string pattern) => Regex.IsMatch(text, $@"^({pattern})\z");

    /// <summary>Counts the values at a JSON pointer, in which # is any index.</summary>
    private static Func<JsonObject, double?> Each(string pointer) =>
        json =>
        {
            string pattern = pointer.Replace("#", @"\d+", StringComparison.Ordinal);
            int count = 0;
            StrictJson.VisitLeaves(json, (at, _) => count += Matches(at, pattern) ? 1 : 0);
            return count;
        };

    // No file has −1 rows, so a table that the run does not list is never taken for its own.
    private static double Simulated(JsonObject json, string name, string size)
    {
        IEnumerable<JsonObject> tables = (json["tables"] as JsonArray)?.OfType<JsonObject>() ?? [];
        JsonObject? table = tables.FirstOrDefault(each => each["file"]?.ToString() == name);
        return StrictJson.AsNumber(table?[size]) ?? -1;
    }

    private static bool IsNumber(string cell) =>
        cell is "NA" or "Inf" or "-Inf"
        || (double.TryParse(cell, CultureInfo.InvariantCulture, out double number) && SafeCsv.Cell(number) == cell);

    private static string[] Cells(string line, char separator) =>
        !line.Contains('"')
            ? line.Split(separator)
            : [.. CellAndSeparator().Matches(line + separator).Select(match => match.Groups[1].Value)];

    [GeneratedRegex("""\G((?:"[^"]*")+|[^",\t]*)[,\t]""")]
    private static partial Regex CellAndSeparator();

    /// <summary>Tells whether a cell of a column can be ours.</summary>
    private Func<string, bool> CheckOf(string column, HashSet<string> stated)
    {
        if (Matches(column, Numbers))
            return IsNumber;
        return Matches(column, Words) ? _ => true : stated.Contains;
    }

    /// <summary>
    /// Null unless every cell is as we would have written it, and every line ends in a bare line feed.
    /// </summary>
    private (long Rows, int Columns)? Size(string path, HashSet<string> stated)
    {
        using FileStream stream = FileIdentity.OpenRead(path);
        using var reader = new StreamReader(
            stream,
            new UTF8Encoding(false),
            detectEncodingFromByteOrderMarks: false,
            1 << 16
        );
        char separator = path.EndsWith(".tsv", StringComparison.Ordinal) ? '\t' : ',';
        string first = reader.ReadLine() ?? "";
        string[] header = Cells(first, separator);
        if (first.StartsWith('\uFEFF') || !Matches(string.Join(',', header), Header))
            return null;
        Func<string, bool>[] checks = Array.ConvertAll(header, column => CheckOf(column, stated));
        long rows = 0;
        long bytes = Encoding.UTF8.GetByteCount(first) + 1;
        for (; reader.ReadLine() is { } line; rows++)
        {
            string[] cells = Cells(line, separator);
            if (cells.Length != header.Length || !cells.Zip(checks).All(pair => pair.Second(pair.First)))
                return null;
            bytes += Encoding.UTF8.GetByteCount(line) + 1;
        }

        return bytes == stream.Length ? (rows, header.Length) : null;
    }
}
