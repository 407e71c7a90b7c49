using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The mark of a model that was fitted with late entry.</summary>
internal sealed class LateEntryModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.HasLateEntry)
            file["lateEntry"] = true;
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        fit with
        {
            HasLateEntry = file["lateEntry"].Optional?.Boolean() ?? false,
        };
}
