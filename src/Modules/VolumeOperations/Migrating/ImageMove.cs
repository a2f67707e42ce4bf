using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Tools;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>Brings the very image that a container runs to the target. A tag that means another image there is left to that.</summary>
/// <param name="Name">As the container has it.</param>
/// <param name="There">The same image on the target, if it is there.</param>
internal sealed record ImageMove(string Name, Image Original, Image? There)
{
    public string? Action => There is null ? $"copy the image {Name}, {Words.Size(Original.Size)}" : null;

    private bool IsTag => !Name.Contains('@') && !Name.StartsWith("sha256:", StringComparison.Ordinal)
        && !Original.Id.StartsWith($"sha256:{Name}", StringComparison.Ordinal);

    public static async Task<ImageMove> PlanAsync(Comparison engines, Container container, CancellationToken cancel)
    {
        var (name, target) = (container.Image, engines.Target.Engine);
        var original = await engines.Source.Engine.FindImageAsync(container.ImageId, cancel)
            ?? throw new BackupException($"the source no longer has the image of {container.Name}. Create the container anew.");
        var namesake = await target.FindImageAsync(name, cancel);
        if (engines.ChangesArchitecture)
        {
            return new ImageMove(name, original, namesake ?? throw new BackupException(
                $"the source is {engines.Source.Info.Architecture} and the target {engines.Target.Info.Architecture}, "
                + $"so the image of {container.Name} would not run there. Pull {name} on the target first."));
        }

        return new ImageMove(
            name, original, namesake?.Content == original.Content ? namesake : await target.FindImageAsync(original.Id, cancel));
    }

    /// <returns>What to create containers from, and the bytes that were sent.</returns>
    public async Task<(string Reference, long Bytes)> RunAsync(
        IContainerEngine source, IContainerEngine target, StepContext step, CancellationToken cancel)
    {
        var (image, bytes) = (There ?? await target.FindImageAsync(Original.Id, cancel), 0L);
        if (image is null)
        {
            var (loaded, meter) = ("", new StreamMeter(limit: null, sent => step.Progress($"{Name}: copying", sent, Original.Size)));
            await Pumps.ConnectAsync(
                (saved, token) => source.RawApi.SaveImageAsync(Original.Id, saved, token),
                (saved, token) => Pumps.ConnectAsync(
                    (counted, still) => meter.CopyAsync(saved, counted, still),
                    async (counted, still) => loaded = await target.RawApi.LoadImageAsync(counted, still),
                    token),
                cancel);
            (image, bytes) = (await target.FindImageAsync(loaded, cancel), meter.Bytes);
            image = image?.Content == Original.Content
                ? image
                : throw new BackupException($"the image {Name} has not arrived as it was sent.");
            step.Log.Information("copied the image {Image:l}, {Size:l}", Name, Words.Size(bytes));
        }

        // Looked up afresh: two containers may run different images under one name.
        var meant = await target.FindImageAsync(Name, cancel);
        if (meant is null && IsTag)
        {
            await target.RawApi.TagImageAsync(image.Id, Name);
            return (Name, bytes);
        }

        if (meant?.Id != image.Id && IsTag)
        {
            step.Warn($"on the target, {Name} is another image. The containers get the one that they ran, by its id");
        }

        return (meant?.Id == image.Id ? Name : image.Id, bytes);
    }
}
