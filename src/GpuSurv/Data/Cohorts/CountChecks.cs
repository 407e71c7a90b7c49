namespace GpuSurv.Data.Cohorts;

/// <summary>What must hold of counts between visits. Each failure names the row and the cause.</summary>
internal static class CountChecks
{
    /// <summary>
    /// Checks the data, and gives each subject's rows in order of time. Subjects come in order of their ids.
    /// </summary>
    public static int[][] Subjects(CountData data)
    {
        if (data.EventTypes is not null || data.History is not null)
        {
            throw new InputException(
                "Only the panel model takes counts with a column of event types, "
                    + "or with covariates that change over time."
            );
        }
        Rows(data);
        var byId = new Dictionary<string, List<int>>(StringComparer.Ordinal);
        for (int row = 0; row < data.Ids.Count; row++)
        {
            if (!byId.ContainsKey(data.Ids[row]))
                byId.Add(data.Ids[row], []);
            byId[data.Ids[row]].Add(row);
        }

        return [.. byId.Keys.Order(StringComparer.Ordinal).Select(id => InOrder(data, byId[id]))];
    }

    /// <summary>Checks the columns' lengths, and each row by itself.</summary>
    public static void Rows(CountData data)
    {
        Shape(data);
        for (int row = 0; row < data.Ids.Count; row++)
            Row(data, row);
    }

    private static void Shape(CountData data)
    {
        if (data.Ids.Count == 0)
            throw new InputException("There are no visits.");
        if (data.Counts.Count == 0)
            throw new InputException("There are no counts.");
        Length(data, "times", data.Times.Count);
        Length(data, "event types", data.EventTypes?.Count);
        data.CheckCommonColumns();
        Columns(data, "types of event", data.Counts.Select(type => (type.Name, type.Values.Count)));
        Columns(data, "covariates", data.Covariates.Select(covariate => (covariate.Name, covariate.Values.Count)));
    }

    private static void Columns(CountData data, string what, IEnumerable<(string Name, int Count)> columns)
    {
        HashSet<string> names = [];
        foreach ((string name, int count) in columns)
        {
            if (!names.Add(name))
                throw new InputException($"Two {what} are named '{name}'.");
            Length(data, $"values of '{name}'", count);
        }
    }

    private static void Length(CountData data, string what, int? count)
    {
        if (count is not null && count != data.Ids.Count)
            throw new InputException($"There are {data.Ids.Count:N0} ids but {count:N0} {what}.");
    }

    private static void Row(CountData data, int row)
    {
        double time = data.Times[row];
        if (data.Ids[row] is null)
            throw Error(data, row, "the id is missing");
        if (!(time >= 0) || double.IsInfinity(time))
            throw Error(data, row, $"a visit's time cannot be {time}. Count times from the start of follow-up");
        for (int type = 0; type < data.Counts.Count; type++)
        {
            int count = data.Counts[type].Values[row];
            if (count < 0)
                throw Error(data, row, $"'{data.Counts[type].Name}' is {count}; a count is a whole number, 0 or more");
            if (count > 0 && time == 0)
            {
                throw Error(
                    data,
                    row,
                    $"'{data.Counts[type].Name}' is {count} at time 0, before any time at risk. "
                        + "Count only the events after the start of follow-up"
                );
            }
        }

        for (int j = 0; j < data.Covariates.Count; j++)
        {
            if (!double.IsFinite(data.Covariates[j].Values[row]))
            {
                throw Error(
                    data,
                    row,
                    $"'{data.Covariates[j].Name}' is {data.Covariates[j].Values[row]}; covariates must be finite"
                );
            }
        }
    }

    private static int[] InOrder(CountData data, List<int> rows)
    {
        rows.Sort((a, b) => (data.Times[a], a).CompareTo((data.Times[b], b)));
        for (int visit = 1; visit < rows.Count; visit++)
        {
            int before = rows[visit - 1];
            int row = rows[visit];
            if (data.Times[row] == data.Times[before])
            {
                throw Error(
                    data,
                    row,
                    $"subject '{data.Ids[row]}' already has a visit at {data.Times[row]} "
                        + $"({data.PlaceOf(before)}). Merge the two rows"
                );
            }
            data.CheckSameSubject(before, row);
        }

        return [.. rows];
    }

    private static InputException Error(CountData data, int row, string fault) => new($"{data.PlaceOf(row)}: {fault}.");
}
