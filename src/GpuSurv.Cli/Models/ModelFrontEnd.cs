using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// One value of --model. Subclasses are found by scanning. Derive from <c>EventModelFrontEnd</c> for a model that
/// <c>Survival</c> fits, and from this class for one that reads and fits in its own way.
/// </summary>
internal abstract class ModelFrontEnd
{
    private const string Default = "piecewise";

    public static IReadOnlyList<ModelFrontEnd> All => Extensions<ModelFrontEnd>.All;

    /// <summary>The value of --model, and of <see cref="FitResult.Model"/>.</summary>
    public abstract string Name { get; }

    /// <summary>The model in words, to head its results.</summary>
    public abstract string Title { get; }

    /// <summary>The flags that define the model, such as --cuts.</summary>
    public virtual IEnumerable<Flag> OwnFlags => [];

    /// <summary>The shared flags that its fit honours. --backend, --threads and --seed always apply.</summary>
    public virtual IEnumerable<Flag> CommonFlags => [.. Flags.Reading, .. Flags.Fitting];

    /// <summary>The further flags that its selection honours; none if it has no selection.</summary>
    public virtual IEnumerable<Flag> SelectFlags => [];

    public virtual IEnumerable<Flag> PredictFlags => StandardPrediction.Options;

    /// <summary>
    /// The one of a command's models that --model names. Refuses any flag that only other models take.
    /// </summary>
    public static ModelFrontEnd Choose(
        Invocation invocation,
        string command,
        IReadOnlyList<ModelFrontEnd> models,
        Func<ModelFrontEnd, IEnumerable<Flag>> flags
    )
    {
        string name = invocation.Text(Flags.Model) ?? Default,
            choices = $"Choose from {string.Join(", ", models.Select(each => each.Name))}.";
        var model = Find(name.ToLowerInvariant())
            ?? throw new InputException($"{Flags.Model} cannot be '{name}'. {choices}");
        if (!models.Contains(model))
            throw new InputException($"{command} does not work with the {model.Name} model. {choices}");
        model.RefuseOthers(invocation, flags);
        return model;
    }

    public static ModelFrontEnd? Find(string name) => All.FirstOrDefault(model => model.Name == name);

    /// <summary>
    /// The flags of a command's models, for it to declare. The help of a flag that few of them take names those.
    /// </summary>
    public static IEnumerable<Flag> Union(
        IReadOnlyList<ModelFrontEnd> models,
        Func<ModelFrontEnd, IEnumerable<Flag>> flags
    ) =>
        models
            .OrderBy(model => model.Name != Default)
            .SelectMany(model =>
                flags(model).DistinctBy(flag => flag.Name).Select(flag => (Flag: flag, Model: model.Name))
            )
            .GroupBy(use => use.Flag.Name)
            .Select(uses =>
                2 * uses.Count() > models.Count
                    ? uses.First().Flag
                    : uses.First().Flag with
                    {
                        Help = $"{uses.First().Flag.Help} For {string.Join(", ", uses.Select(use => use.Model))}.",
                    }
            );

    /// <summary>--model, with help that lists the models.</summary>
    public static Flag ModelFlag(IEnumerable<ModelFrontEnd> models) =>
        Flags.Model with
        {
            Help = $"One of {string.Join(", ", models.Select(model => model.Name))}. Default: {Default}.",
        };

    public void RefuseOthers(Invocation invocation, Func<ModelFrontEnd, IEnumerable<Flag>> flags) =>
        invocation.Refuse(
            $"to the {Name} model",
            All.SelectMany(flags).ExceptBy(flags(this).Select(flag => flag.Name), flag => flag.Name)
        );

    /// <summary>The flags that other classes add to this model's fit or selection.</summary>
    public virtual IEnumerable<Flag> StepFlags(bool selecting) => [];

    /// <summary>What exp(estimate) is called.</summary>
    public virtual string RatioName(FitResult fit) => "exp(estimate)";

    public abstract FitRun Fit(Invocation invocation);

    public virtual FitRun Select(Invocation invocation) => throw new NotSupportedException();

    /// <summary>Predicts for the subjects in the second operand.</summary>
    public virtual Outcome Predict(Invocation invocation, FitResult fit) => StandardPrediction.Run(invocation, fit);
}
