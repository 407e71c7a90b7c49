namespace GpuSurv;

/// <summary>
/// The checked subjects of an assessment. Unlike a fit, it keeps those who were never seen again: they count in every
/// mean, and they show that visits can be rare.
/// </summary>
internal sealed class ValidationSample
{
    public ValidationSample(Cohort cohort, AssessOptions options, Job job)
    {
        Check(options);
        CohortChecks.Shape(cohort);
        if (cohort.TruncateRight is not null)
        {
            throw new InputException(
                "Accuracy cannot be assessed in a right-truncated sample: "
                    + "none of the estimators allows for the subjects who were never sampled."
            );
        }
        if (cohort.History is not null || cohort.Clusters is not null || cohort.EventTypes is not null)
        {
            throw new InputException(
                "Accuracy is assessed on independent subjects with one event and fixed covariates. "
                    + "Leave out the history, clusters and event types."
            );
        }
        if (Episodes.AreIn(cohort))
        {
            throw new InputException(
                "Accuracy is assessed with a row for each subject, "
                    + "and here a subject has several start and stop rows. Join them, with the covariates at entry."
            );
        }
        if (CohortChecks.RepeatedIdsWarning(cohort) is { } repeats)
            job.Warn(repeats);

        // The weights model visits from time 0, so after late entry the visits are of no use.
        bool late = cohort.IsLeftTruncated;
        Cohort = cohort = late ? cohort with { FollowUp = null } : cohort;
        double EntryOf(int row) => cohort.TruncateLeft?[row] ?? 0;
        double LeftOf(int row) => double.IsNegativeInfinity(cohort.Left[row]) ? 0 : cohort.Left[row];
        for (int row = 0; row < cohort.Count; row++)
        {
            CohortChecks.Row(cohort, row, LeftOf(row), cohort.Right[row], EntryOf(row), double.PositiveInfinity);
        }
        Rows = [.. Enumerable.Range(0, cohort.Count).Where(row => (cohort.Weights?[row] ?? 1) > 0)];
        if (Rows.Length == 0)
            throw new InputException("Every weight is zero, so there is nobody to assess the model on.");
        Left = Array.ConvertAll(Rows, row => Math.Max(LeftOf(row), EntryOf(row)));
        Right = Array.ConvertAll(Rows, row => cohort.Right[row]);
        Entries = late ? Array.ConvertAll(Rows, EntryOf) : [];
        Weights = Array.ConvertAll(Rows, row => cohort.Weights?[row] ?? 1);
        LastSeen = Math.Max(Left.Max(), Right.Max(right => double.IsFinite(right) ? right : 0));
        if (cohort.FollowUp is { } followUp)
        {
            CheckShape(followUp, options);
            Visits = [.. Enumerable.Range(0, Count).Select(i => VisitsOf(followUp, i))];
            LastSeen = Visits.Max(visits => visits.LastOrDefault());
            Ends =
            [
                .. Enumerable.Range(0, Count).Select(i => EndOf(i, followUp.Ends?[Rows[i]] ?? options.End ?? LastSeen)),
            ];
            if (followUp.Ends is null && options.End is null)
            {
                job.Warn(
                    "No end of follow-up was given, so the weights take everybody to be followed until the "
                        + $"latest visit, at {LastSeen:G6}. "
                        + "If follow-up ended earlier for some, give the ends (--end)."
                );
            }
        }

        Landmarks = [.. options.Landmarks.Distinct().Order().Select(CountKnown)];
    }

    private ValidationSample(ValidationSample whole, int[] subjects, double[] weights)
    {
        T[] Of<T>(T[] values) => values.Length == 0 ? values : Array.ConvertAll(subjects, i => values[i]);
        Cohort = whole.Cohort;
        LastSeen = whole.LastSeen;
        Landmarks = whole.Landmarks;
        Weights = weights;
        Rows = Of(whole.Rows);
        Left = Of(whole.Left);
        Right = Of(whole.Right);
        Visits = Of(whole.Visits);
        Ends = Of(whole.Ends);
        Entries = Of(whole.Entries);
    }

    public Cohort Cohort { get; }

    /// <summary>Each subject's position in the cohort.</summary>
    public int[] Rows { get; }

    public double[] Left { get; }

    public double[] Right { get; }

    public double[] Weights { get; }

    /// <summary>Each subject's entry; empty if all were followed from time 0.</summary>
    public double[] Entries { get; }

    /// <summary>Each subject's visits after time 0; empty if the cohort has only intervals.</summary>
    public double[][] Visits { get; } = [];

    /// <summary>Each subject's end of follow-up; empty if the cohort has only intervals.</summary>
    public double[] Ends { get; } = [];

    /// <summary>The latest time at which anybody was seen.</summary>
    public double LastSeen { get; }

    /// <summary>Every landmark with its counts, and no estimates.</summary>
    public LandmarkAccuracy[] Landmarks { get; }

    public int Count => Rows.Length;

    /// <summary>The same people in other rows: some are repeated, and share out their weights.</summary>
    public ValidationSample Take(int[] subjects, double[] weights) => new(this, subjects, weights);

    /// <summary>
    /// The subjects in an order that does not depend on the order of the input, for folds and replicates to draw from.
    /// </summary>
    public (int[] Order, Population Population) Units()
    {
        IReadOnlyList<Covariate> columns = Cohort.Covariates;
        int[] order = [.. Enumerable.Range(0, Count)];
        Array.Sort(order, (a, b) =>
        {
            int result = (Left[a], Right[a], Weights[a]).CompareTo((Left[b], Right[b], Weights[b]));
            if (result == 0 && Cohort.Ids is { } ids)
                result = string.CompareOrdinal(ids[Rows[a]], ids[Rows[b]]);
            for (int j = 0; result == 0 && j < columns.Count; j++)
                result = columns[j].Values[Rows[a]].CompareTo(columns[j].Values[Rows[b]]);
            if (result == 0 && Entries.Length > 0)
                result = Entries[a].CompareTo(Entries[b]);
            if (result == 0 && Visits.Length > 0)
            {
                result =
                    Ends[a] != Ends[b] ? Ends[a].CompareTo(Ends[b]) : Visits[a].AsSpan().SequenceCompareTo(Visits[b]);
            }
            return result == 0 ? a.CompareTo(b) : result;
        });
        int[]? folds = Cohort.Folds is { } given ? Array.ConvertAll(order, i => given[Rows[i]]) : null;
        return (
            order,
            new(
                Array.ConvertAll(order, i => Weights[i]),
                Array.ConvertAll(order, i => double.IsFinite(Right[i])),
                folds
            )
        );
    }

    private static void Check(AssessOptions options)
    {
        OptionChecks.Resampling(options.Bootstrap, options.Level);
        if (options.Landmarks.Count == 0)
            throw new InputException("There are no landmarks. Give the times at which to predict event status.");
        foreach (double time in options.Landmarks.Where(time => time is not (> 0 and < double.PositiveInfinity)))
            throw new InputException($"The landmark {time} must be a finite time after 0.");
        if (options.Threshold is not (> 0 and < 1))
        {
            throw new InputException(
                $"The threshold is a chance of survival, so it must lie between 0 and 1; {options.Threshold} does not."
            );
        }
        if (options.End is not (null or (> 0 and < double.PositiveInfinity)))
            throw new InputException($"The end of follow-up must be a finite time after 0, not {options.End}.");
        if (!Enum.IsDefined(options.VisitModel) || !Enum.IsDefined(options.DropOutModel))
        {
            throw new InputException(
                $"{options.VisitModel} and {options.DropOutModel} are not a visit model and a drop-out model."
            );
        }
        if (options.WorkingModel is { } working && !Enum.IsDefined(working))
            throw new InputException($"{working} is not a working model.");
    }

    private void CheckShape(FollowUp followUp, AssessOptions options)
    {
        (string What, int? Count)[] lists =
        [
            ("lists of visits", followUp.Visits.Count),
            ("ends of follow-up", followUp.Ends?.Count),
            ("drop-out flags", followUp.DroppedOut?.Count),
        ];
        foreach (var (what, count) in lists.Where(list => list.Count is not null && list.Count != Cohort.Count))
            throw new InputException($"There are {Cohort.Count:N0} left ends but {count:N0} {what}.");
        CohortChecks.Shape(Cohort with { Covariates = followUp.VisitCovariates ?? [] });
        CohortChecks.Shape(Cohort with { Covariates = followUp.DropOutCovariates ?? [] });
        if (followUp.Ends is not null && options.End is not null)
        {
            throw new InputException(
                "The end of follow-up is given twice: for all subjects, and for each. Leave one out."
            );
        }
        if (followUp.Ends is null && options.DropOutModel != DropOutModel.None)
            throw new InputException("A drop-out model needs each subject's end of follow-up (--end COLUMN).");
    }

    private double[] VisitsOf(FollowUp followUp, int i)
    {
        IReadOnlyList<double> given = followUp.Visits[Rows[i]];
        double[] visits = given is [0, ..] ? [.. given.Skip(1)] : given as double[] ?? [.. given];
        for (int k = 0; k < visits.Length; k++)
        {
            if (!(visits[k] > (k == 0 ? 0 : visits[k - 1])) || double.IsInfinity(visits[k]))
            {
                throw new InputException(
                    $"{Cohort.PlaceOf(Rows[i])}: visit times must be finite, not negative and rising; "
                        + $"{visits[k]} breaks that."
                );
            }
        }

        int next = Left[i] == 0 ? 0 : Array.IndexOf(visits, Left[i]) + 1;
        if ((Left[i] > 0 && next == 0) || Right[i] != (next < visits.Length ? visits[next] : double.PositiveInfinity))
        {
            throw new InputException(
                $"{Cohort.PlaceOf(Rows[i])}: the interval ({Left[i]}, "
                    + $"{Right[i]}] does not run from one of the subject's visits to the next."
            );
        }
        return visits;
    }

    private double EndOf(int i, double end) =>
        end is not (>= 0 and < double.PositiveInfinity)
            ? throw new InputException($"{Cohort.PlaceOf(Rows[i])}: follow-up cannot end at {end}.")
        : end < Visits[i].LastOrDefault()
            ? throw new InputException(
                $"{Cohort.PlaceOf(Rows[i])}: the subject has a visit at {Visits[i][^1]}, "
                    + $"after follow-up ends at {end}. Correct the end (--end)."
            )
        : end;

    private LandmarkAccuracy CountKnown(double time)
    {
        double events = 0;
        double free = 0;
        double notEntered = 0;
        for (int i = 0; i < Left.Length; i++)
        {
            if (Entries.Length > 0 && Entries[i] >= time)
            {
                notEntered += Weights[i];
                continue;
            }

            events += Right[i] <= time ? Weights[i] : 0;
            free += Right[i] > time && Left[i] >= time ? Weights[i] : 0;
        }

        return new(time, events, free, []) { NotEntered = notEntered };
    }
}
