using System.Text.Json.Nodes;

namespace VBackup.Tests.EndToEnd.Support;

public sealed class SmtpServer : IDisposable
{
    private readonly Child _server;

    /// <param name="arguments">Those of the script, after the port.</param>
    public SmtpServer(params string[] arguments)
    {
        _server =
            new Child(["/usr/bin/python3", Path.Join(Repository.Root, "tests/EndToEnd/Support/smtp-server.py"), $"{Port}", .. arguments]);
        _server.Says("ready\n");
    }

    public int Port { get; } = Lab.FreePort();

    public JsonNode[] Mails => [.. _server.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line))];

    public JsonNode[] Await(int count)
    {
        Eventually.Holds(() => Mails.Length >= count, () => $"{count} mails in:\n{_server.Output}{_server.Errors}");
        return Mails;
    }

    public void Dispose() => _server.Dispose();
}
