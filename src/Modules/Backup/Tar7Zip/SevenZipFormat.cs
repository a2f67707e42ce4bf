using System.Text;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;
using VBackup.Modules.Backup.Archives;

namespace VBackup.Modules.Backup.Tar7Zip;

/// <summary>Packs with 7-Zip, which gets the key on standard input because an argument would show in the process list.</summary>
internal sealed class SevenZipFormat(Secret? key, string? executable = null, int? level = null) : IArchiveFormat
{
    private static readonly string[] UsualNames = ["7z", "7zz", "7za"];

    public string Extension => ".tar.7z";

    public bool CanVerify => true;

    public string Describe(string file) => Pack(file).Checked().ToString();

    public async Task<string?> WriteAsync(string file, Pump writeTar, StepContext step, CancellationToken cancel)
    {
        await step.Tools.RunAsync(Pack(file) with { Input = FeedAsync }, cancel);
        File.SetUnixFileMode(file, Disk.PrivateFile);
        return null;

        async Task FeedAsync(Stream input, CancellationToken token)
        {
            if (key is not null)
            {
                await SendKeyAsync(input, token);

                // 7-Zip reads the key through a buffer. Data that arrived along with it would be lost, without any error.
                await Pipes.WaitUntilReadAsync(input, token);
            }

            await writeTar(input, token);
        }
    }

    public async Task ReadAsync(string file, Pump readTar, StepContext step, CancellationToken cancel)
    {
        var call = Call("x", "-t7z", "-so", "-spd", "--", file) with { Input = SendKeyAsync, Output = readTar };
        try
        {
            await step.Tools.RunAsync(call, cancel);
        }
        catch (ToolException error) when (error.IsFrom(call) && error.Result.Mentions("Wrong password"))
        {
            var remedy = key is null
                ? "it is encrypted, and the job has no encryption_key"
                : "the encryption_key is wrong, or the file is damaged";
            throw new BackupException($"7-Zip cannot open {Path.GetFileName(file)}: {remedy}.", error);
        }
    }

    private async Task SendKeyAsync(Stream input, CancellationToken cancel)
    {
        try
        {
            await input.WriteAsync(Encoding.UTF8.GetBytes(key?.SingleLine + "\n"), cancel);
        }
        catch (IOException)
        {
            // It has ended without asking, as for a small archive that is not encrypted. Its exit status tells the rest.
        }
    }

    private ToolCall Pack(string file) => Call(
    [
        "a", "-t7z", "-si", "-bso0", "-bsp0",
        .. level is null ? Array.Empty<string>() : [$"-mx={level}"],
        .. key is null ? Array.Empty<string>() : ["-p", "-mhe=on"],
        "-spd", "--", file,
    ]);

    private ToolCall Call(params string[] arguments)
    {
        var program = executable ?? Array.Find(UsualNames, name => ToolRunner.Find(name) is not null) ?? UsualNames[0];
        return new ToolCall(program, arguments) { Package = "p7zip-full" };
    }
}
