using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The device, the precision and the reason for them. Every command's result has the same members.</summary>
internal sealed class PlacementModelSection : ModelSection
{
    public static void Write(Placement? placement, JsonObject file)
    {
        if (placement is null)
            return;
        file["device"] = placement.Device;
        file["precision"] = placement.Precision;
        if (placement.Reason is { } reason)
            file["backendReason"] = reason;
    }

    public override void Write(FitResult fit, JsonObject file) => Write(fit.Placement, file);

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["device"].Optional is not { } device)
            return fit;
        var placement = new Placement(device.Text(), file["precision"].Text(), file["backendReason"].Optional?.Text());
        return fit with { Placement = placement };
    }
}
