using System.Formats.Tar;
using System.Security.Cryptography;
using Docker.DotNet;
using Docker.DotNet.Models;
using Serilog;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;
using VBackup.Modules.Docker.Api;

namespace VBackup.Modules.Docker.Helping;

/// <param name="ObtainAsync">Pulls or builds the image, unless the engine already has it.</param>
internal sealed record HelperImage(string Name, string Description, Func<CancellationToken, Task> ObtainAsync);

/// <summary>Knows which images may hold a tool, and how to get them.</summary>
internal sealed class HelperImages(DockerApi api, HelperSettings settings, ILogger log)
{
    private static readonly TimeSpan TimeToObtain = TimeSpan.FromHours(1);
    private static readonly string[] InImagesOfVersion2 = ["borg", "rsync", "gpg"];
    private static readonly string[] InOwnImage =
        ["sh", "tar", "7z", "age", "borg", "gpg", "restic", "rsync", "sqlite3"];

    /// <summary>The images that may hold a tool, the best first. Throws if there is no such image.</summary>
    public async Task<List<HelperImage>> CandidatesAsync(Tool tool, CancellationToken cancel)
    {
        if (settings.HelperImage is { } named)
        {
            var isPresent = await HasAsync(named, cancel);
            return
            [
                isPresent ? Present(named) : new(named, $"{named}, to be pulled", token => PullAsync(named, token)),
            ];
        }

        var program = Path.GetFileName(tool.Program);
        var candidates = new List<HelperImage>();
        foreach (var purpose in InImagesOfVersion2.Where(purpose => program == purpose || tool == HelperShell.Sh))
        {
            var name = $"vbackup-{purpose}";
            if (await HasAsync(name, cancel))
            {
                candidates.Add(Present(name));
            }
            else if (program == purpose && FindDockerfile(purpose) is { } file)
            {
                candidates.Add(
                    new HelperImage(
                        name, $"{name}, to be built from {file}", token => BuildFromAsync(name, file, token)));
            }
        }

        if (InOwnImage.Contains(program))
        {
            var dockerfile = OwnDockerfile();
            var name = $"vbackup-helper:{Convert.ToHexStringLower(SHA256.HashData(dockerfile))[..12]}";
            candidates.Add(
                await HasAsync(name, cancel)
                    ? Present(name)
                    : new HelperImage(name, $"{name}, to be built", token => BuildOwnAsync(name, token)));
        }

        if (candidates.Count > 0)
        {
            return candidates;
        }

        throw new BackupException($"vbackup's own image has no {program}, and helper_image is not set.");
    }

    private static HelperImage Present(string name) => new(name, name, _ => Task.CompletedTask);

    private static byte[] OwnDockerfile()
    {
        using var resource = new BinaryReader(
            typeof(HelperImages).Assembly.GetManifestResourceStream("helper.Dockerfile")!);
        return resource.ReadBytes((int)resource.BaseStream.Length);
    }

    /// <summary>
    /// Finds a Dockerfile of 2.x, such as <c>borg.Dockerfile</c>, <c>Dockerfile.borg</c> or <c>borg/Dockerfile</c>.
    /// </summary>
    private string? FindDockerfile(string purpose) =>
        settings.DockerfilesDirectory is { } folder && Paths.IsReadableDirectory(folder)
            ? Directory.EnumerateFiles(
                folder, "*", new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 1 })
                .Where(file => new[] { purpose, "dockerfile" }.All(
                    word => file[folder.Length..].Contains(word, StringComparison.OrdinalIgnoreCase)))
                .MinBy(file => file.Length)
            : null;

    private async Task<bool> HasAsync(string name, CancellationToken cancel) =>
        await api.FindAsync((docker, token) => docker.Images.GetImageHistoryAsync(name, token), cancel) is not null;

    private Task PullAsync(string name, CancellationToken cancel)
    {
        // Without a tag, the engine would pull every tag of the image.
        var parameters = new ImagesCreateParameters
        {
            FromImage = Path.GetFileName(name).Contains(':') ? name : $"{name}:latest",
        };
        return ObtainAsync(
            "pull",
            name,
            (docker, messages, token) => docker.Images.CreateImageAsync(parameters, null, messages, token),
            cancel);
    }

    private async Task BuildFromAsync(string name, string dockerfile, CancellationToken cancel)
    {
        using var context = new MemoryStream();
        await TarFile.CreateFromDirectoryAsync(
            Path.GetDirectoryName(dockerfile)!, context, includeBaseDirectory: false, cancel);
        await BuildAsync(name, context, Path.GetFileName(dockerfile), cancel);
    }

    private async Task BuildOwnAsync(string name, CancellationToken cancel)
    {
        using var context = new MemoryStream();
        await using (var tar = new TarWriter(context, leaveOpen: true))
        {
            var entry = new PaxTarEntry(TarEntryType.RegularFile, "Dockerfile")
            {
                DataStream = new MemoryStream(OwnDockerfile()),
            };
            await tar.WriteEntryAsync(entry, cancel);
        }

        await BuildAsync(name, context, "Dockerfile", cancel);
    }

    private Task BuildAsync(string name, MemoryStream context, string dockerfile, CancellationToken cancel)
    {
        context.Position = 0;
        var parameters = new ImageBuildParameters
        {
            Tags = [name],
            Dockerfile = dockerfile,
            NetworkMode = "host",
            ForceRemove = true,
        };
        return ObtainAsync(
            "build",
            name,
            (docker, messages, token) =>
                docker.Images.BuildImageFromDockerfileAsync(parameters, context, null, null, messages, token),
            cancel);
    }

    private async Task ObtainAsync(
        string verb,
        string name,
        Func<DockerClient, Messages, CancellationToken, Task> request,
        CancellationToken cancel)
    {
        if (await HasAsync(name, cancel))
        {
            return;
        }

        log.Information("{Verb:l}ing the helper image {Image:l}, which may take minutes", verb, name);
        var messages = new Messages(log);
        await api.SendAsync((docker, token) => request(docker, messages, token), cancel, TimeToObtain);

        // The engine reports a failure among its messages, after it has answered with success.
        if (!await HasAsync(name, cancel))
        {
            throw new BackupException($"Docker could not {verb} the image {name}: {messages.Error}");
        }
    }

    private sealed class Messages(ILogger log) : IProgress<JSONMessage>
    {
        public string? Error { get; private set; }

        public void Report(JSONMessage value)
        {
            Error = value.Error?.Message ?? Error;
            if (!string.IsNullOrWhiteSpace(value.Stream))
            {
                log.Debug("docker| {Line:l}", value.Stream.Trim());
            }
        }
    }
}
