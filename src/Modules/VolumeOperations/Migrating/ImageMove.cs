using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Tools;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// Brings the exact image that a container runs to the target. If its tag means another image there, the tag stays with
/// that image.
/// </summary>
/// <param name="Name">The image's name in the container's settings.</param>
/// <param name="OnTarget">The same image on the target, if it is there.</param>
internal sealed record ImageMove(string Name, Image Original, Image? OnTarget)
{
    public string? Action => OnTarget is null ? $"copy the image {Name}, {Words.Size(Original.Size)}" : null;

    private bool IsTag => !Name.Contains('@') && !Name.StartsWith("sha256:", StringComparison.Ordinal)
        && !Original.Id.StartsWith($"sha256:{Name}", StringComparison.Ordinal);

    public static async Task<ImageMove> PlanAsync(Comparison engines, Container container, CancellationToken cancel)
    {
        var name = container.Image;
        var target = engines.Target.Engine;
        var original = await engines.Source.Engine.FindImageAsync(container.ImageId, cancel)
            ?? throw new BackupException(
                $"the source no longer has the image of {container.Name}. Create the container anew.");
        var namesake = await target.FindImageAsync(name, cancel);
        if (engines.ChangesArchitecture)
        {
            if (namesake is null)
            {
                throw new BackupException(
                    $"the source is {engines.Source.Info.Architecture} "
                    + $"and the target {engines.Target.Info.Architecture}, "
                    + $"so the image of {container.Name} would not run there. Pull {name} on the target first.");
            }

            return new ImageMove(name, original, namesake);
        }

        var onTarget = namesake?.Content == original.Content
            ? namesake
            : await target.FindImageAsync(original.Id, cancel);
        return new ImageMove(name, original, onTarget);
    }

    /// <returns>What to create containers from, and the bytes that were sent.</returns>
    public async Task<(string Reference, long Bytes)> RunAsync(
        IContainerEngine source, IContainerEngine target, StepContext step, CancellationToken cancel)
    {
        var image = OnTarget ?? await target.FindImageAsync(Original.Id, cancel);
        var bytes = 0L;
        if (image is null)
        {
            var loaded = "";
            var meter = new StreamMeter(limit: null, sent => step.Progress($"{Name}: copying", sent, Original.Size));
            await Pumps.ConnectAsync(
                (saved, token) => source.RawApi.SaveImageAsync(Original.Id, saved, token),
                (saved, token) => Pumps.ConnectAsync(
                    (counted, still) => meter.CopyAsync(saved, counted, still),
                    async (counted, still) => loaded = await target.RawApi.LoadImageAsync(counted, still),
                    token),
                cancel);
            image = await target.FindImageAsync(loaded, cancel);
            bytes = meter.Bytes;
            if (image?.Content != Original.Content)
            {
                throw new BackupException($"the image {Name} has not arrived as it was sent.");
            }

            step.Log.Information("copied the image {Image:l}, {Size:l}", Name, Words.Size(bytes));
        }

        // The name is looked up again, because two containers may run different images under one name.
        var namesake = await target.FindImageAsync(Name, cancel);
        if (namesake is null && IsTag)
        {
            await target.RawApi.TagImageAsync(image.Id, Name);
            return (Name, bytes);
        }

        if (namesake?.Id != image.Id && IsTag)
        {
            step.Warn($"on the target, {Name} is another image. The containers get the one that they ran, by its id");
        }

        return (namesake?.Id == image.Id ? Name : image.Id, bytes);
    }
}
