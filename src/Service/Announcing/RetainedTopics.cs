using Serilog;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Modules.Mqtt;
using VBackup.Service.Persistence;

namespace VBackup.Service.Announcing;

internal sealed record AnnouncedTopics(int Format, IReadOnlyList<string> Topics);

/// <summary>
/// Keeps what the broker retains equal to what is wanted there. The topics in use are on disk,
/// so those of a job that was deleted while the service was down are cleared too.
/// </summary>
internal sealed class RetainedTopics
{
    private readonly string _file;
    private readonly ILogger _log;
    private readonly Dictionary<string, string> _sent = [];
    private HashSet<string> _inUse;

    public RetainedTopics(string stateDirectory, ILogger log)
    {
        (_file, _log) = (Path.Join(stateDirectory, ".announced.json"), log);
        _inUse = [.. ServiceState.Read(_file, AnnouncingJson.Default.AnnouncedTopics, log)?.Topics ?? []];
    }

    /// <summary>For a new connection, behind which may be a broker that has lost everything.</summary>
    public void ForgetWhatWasSent() => _sent.Clear();

    /// <param name="clearsOthers">Whether the wanted messages are known to be all.</param>
    public async Task UpdateAsync(IReadOnlyList<MqttMessage> wanted, bool clearsOthers, MqttLink link)
    {
        HashSet<string> topics = [.. wanted.Select(message => message.Topic)];
        Remember([.. _inUse, .. topics]);
        var obsolete = clearsOthers ? _inUse.Except(topics).Select(topic => new MqttMessage(topic, "", Retained: true)) : [];
        foreach (var message in wanted.Concat(obsolete).Where(message => _sent.GetValueOrDefault(message.Topic) != message.Payload))
        {
            if (!await link.TryPublishAsync(message))
            {
                return;
            }

            _sent[message.Topic] = message.Payload;
        }

        Remember(clearsOthers ? topics : _inUse);
    }

    private void Remember(HashSet<string> topics)
    {
        if (!topics.SetEquals(_inUse))
        {
            _inUse = topics;
            ServiceState.Write(
                _file, new AnnouncedTopics(StateFile.Format, [.. topics.Order()]), AnnouncingJson.Default.AnnouncedTopics, _log);
        }
    }
}
